import csv
import io


def show(function, *args, **keywords):
    try:
        print(ascii(function(*args, **keywords)))
    except Exception as error:
        print(type(error).__name__, ascii(str(error)))


row = ["a", "", None, 1.5, 'say "é"', "x,y", "two\nlines"]
for quoting in range(6):
    file = io.StringIO()
    csv.writer(file, quoting=quoting, escapechar="\\").writerow(row)
    print(ascii(file.getvalue()))
    show(list, csv.reader(io.StringIO(file.getvalue()), quoting=quoting, escapechar="\\"))
show(list, csv.reader(['"a"b'], strict=True))
show(list, csv.reader(['"a'], strict=True))
show(csv.reader, [], delimiter='"')
