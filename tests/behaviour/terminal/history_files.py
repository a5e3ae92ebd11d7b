import os
import readline
import tempfile

readline.clear_history()
for line in "first", "sécond", "third":
    readline.add_history(line)
readline.replace_history_item(0, "1st")
print([readline.get_history_item(index) for index in range(5)])
with tempfile.TemporaryDirectory() as folder:
    path = os.path.join(folder, "history")
    for action in readline.read_history_file, lambda path: readline.append_history_file(1, path):
        try:
            action(path)
        except OSError as error:
            print(type(error).__name__)
    readline.write_history_file(path)
    print(oct(os.stat(path).st_mode & 0o777))
    readline.set_history_length(3)
    readline.append_history_file(2, path)
    readline.clear_history()
    readline.read_history_file(path)
    readline.write_history_file(path)
    print(os.listdir(folder), [readline.get_history_item(index + 1) for index in range(3)])
try:
    readline.remove_history_item(3)
except ValueError as error:
    print(error)
