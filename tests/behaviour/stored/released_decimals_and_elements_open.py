"""Pickles that release 3320541 wrote from its classes in Python open as the native ones.

CPython cannot open these elements, so their expected lines say what was pickled.
"""
import ast
import pathlib
import pickle
import xml.etree.ElementTree as ET


class Noted(ET.Element):
    pass


for line in pathlib.Path(__file__).with_name("decimals_and_elements_written_by_3320541.txt").read_text().splitlines():
    numbers, elements = ast.literal_eval(line)
    print(pickle.loads(numbers))
    root = pickle.loads(elements)
    print(ET.tostring(root), type(root[1]).__name__, root[1].note)
