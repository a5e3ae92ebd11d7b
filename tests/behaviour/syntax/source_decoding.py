for source in (
    b"\xef\xbb\xbfx = '\xc3\xa9'",
    b"#!python\n# -*- coding: latin-1 -*-\nx = '\xe9'\n",
    b"if 1:\r\n\tx = '''a\r\nb\rc'''\r",
    b"\x0cx = '\\ud800\\ufffd'",
):
    namespace = {}
    exec(source, namespace)
    print(ascii(namespace["x"]))
