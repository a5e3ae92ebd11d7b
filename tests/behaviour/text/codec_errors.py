def show(function, *args, **keywords):
    try:
        print(ascii(function(*args, **keywords)))
    except Exception as error:
        print(type(error).__name__, ascii(str(error)))


handlers = "strict ignore replace backslashreplace xmlcharrefreplace namereplace surrogateescape surrogatepass missing"
for errors in handlers.split():
    for encoding in ["ascii", "latin-1", "utf-8", "utf-16-le", "cp1252"]:
        show("aé€\udc80z".encode, encoding, errors)
        show(b"a\xc3\xa9\xed\xb2\x80\x81\xe2\x82".decode, encoding, errors)
