"""A thread that makes cyclic garbage of its own must not stop the other threads to collect it."""

N = 500_000


class Node:
    def __init__(self, parent):
        self.parent = parent
        self.children = []
        if parent is not None:
            parent.children.append(self)


def work(n):
    total = 0
    for _ in range(n):
        root = Node(None)
        Node(root)
        total += len(root.children)
    return total
