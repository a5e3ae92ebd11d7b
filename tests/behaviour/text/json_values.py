import json


def show(function, *args, **keywords):
    try:
        print(ascii(function(*args, **keywords)))
    except Exception as error:
        print(type(error).__name__, ascii(str(error)))


for document in [
    '{"é": [1, -2.5e3, 12345678901234567890, true, null, NaN], "b": {"c": "\\ud83d\\ude00\\n\\ud800"}}',
    '["é", ]',
    '{"é" 1}',
    '["é", "\\x"]',
    '"é\n"',
    '"é',
    "[01]",
]:
    show(json.loads, document)
value = {"b": [1, 2.5, None, (), {}], "a": 'é\U0001f600\x7f"'}
for options in [{}, {"indent": 1, "sort_keys": True}, {"ensure_ascii": False, "separators": (",", ":")}]:
    show(json.dumps, value, **options)
show(json.dumps, {1: 2, None: 3, 1.5: True, (): 0}, skipkeys=True)
value["b"].append(value)
show(json.dumps, value)
