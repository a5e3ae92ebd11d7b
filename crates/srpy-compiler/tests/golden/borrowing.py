def operands_borrow(a, b):
    return a + b.attribute + a.method(b)


def a_stored_value_counts(a):
    b = a
    return b


def a_replaced_lender_counts(a):
    return a + (a := 1)


def an_exchange_counts(a, b):
    a, b = b, a
    return a


def a_finally_that_replaces_the_lender_counts(a):
    try:
        return a
    finally:
        a = None


def a_handler_that_does_not_keep_the_value_borrows(a):
    try:
        return a()
    except TypeError:
        del a


def a_receiver_outlives_the_arguments(a):
    return a.method(a := 1)


def a_loop_may_replace_its_source(items):
    for item in items:
        items = item
