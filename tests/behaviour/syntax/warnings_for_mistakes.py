import warnings

for source in ("x is 1", "assert (x, 1)", "'\\d'", "1if x else 2", "[(1, 2) (3, 4)]", "while x:\n try: pass\n finally: break"):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        compile(source, "<test>", "exec")
    print([(each.category.__name__, str(each.message), each.lineno) for each in caught])
