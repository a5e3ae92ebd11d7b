"""A cycle that is garbage when the program ends is finalized while imports still work."""


class Late:
    def __del__(self):
        import colorsys

        print(colorsys.__name__)


cycle = [Late()]
cycle.append(cycle)
del cycle
