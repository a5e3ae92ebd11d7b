"""Threads share decimals, a context and an element without tearing them, and keep their own contexts."""
import decimal
import threading
import xml.etree.ElementTree as ET

shared = decimal.Context(prec=5000)
seventh = shared.divide(1, 7)
root = ET.Element("r")
results = {}


def work(precision):
    decimal.getcontext().prec = precision
    seen = set()
    for _ in range(100):
        seen.add((str(+seventh), str(shared.multiply(seventh, 7))[:6], "語".encode("euc_jp")))
        ET.SubElement(root, "mine")
        ET.SubElement(root, "kept", by=str(precision))
        assert sum(1 for _ in root.iter("r")) == 1
    results[precision] = seen


threads = [threading.Thread(target=work, args=[precision]) for precision in (2, 3, 4, 5)]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
print(sorted(results.items()), len(root.findall("kept")), len(root))
