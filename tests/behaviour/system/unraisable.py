import sys


class Faulty:
    def __del__(self):
        raise ValueError("in a finalizer")


sys.unraisablehook = lambda args: print(args.exc_type, args.exc_value, args.err_msg.split(" at ")[0], args.object)
Faulty()
for _ in range(2):
    pass
