"""Runs one of CPython's test modules in the interpreter under test, and logs each result as it comes.

usage: conformance_worker.py MODULE LOG [PATTERN...]

The log has one line an event: a kind, a test's name and a detail, with tabs between. The tests that an earlier
process has started in the same log are left out, so a run goes on after a crash.
"""

import importlib
import os
import sys
import types
import unittest
from collections.abc import Callable, Iterator
from typing import Any

C_TEST_MODULES = [
    "_testcapi",
    "_testinternalcapi",
    "_testlimitedcapi",
    "_testbuffer",
    "_ctypes_test",
    "_testclinic",
    "_testsinglephase",
]


def stand_in(name: str) -> types.ModuleType:
    """Return a module whose every function skips the test that calls it."""

    def skip(*args: object, **kwargs: object) -> None:
        raise unittest.SkipTest(f"needs {name}")

    def find(attribute: str) -> Callable[..., None]:
        # The tests' own helpers know how to do without.
        if attribute.startswith("__") or sys._getframe(1).f_globals["__name__"].startswith("test.support"):
            raise AttributeError(attribute)
        return skip

    module = types.ModuleType(name)
    vars(module)["__getattr__"] = find
    return module


def load(name: str) -> types.ModuleType:
    """Import a test module without the C test modules, or with a stand-in for each that it cannot load without."""
    modules: dict[str, Any] = sys.modules
    modules.update(dict.fromkeys(C_TEST_MODULES))
    # The helpers of test_importlib, which many tests use, insist on this one.
    modules["_testmultiphase"] = stand_in("_testmultiphase")
    while True:
        try:
            return importlib.import_module(f"test.{name}")
        except (ImportError, unittest.SkipTest) as error:
            missing = [module for module in C_TEST_MODULES if module in str(error) and modules[module] is None]
            if not missing:
                raise
            modules[missing[0]] = stand_in(missing[0])


def cases(suite: unittest.TestSuite | unittest.TestCase) -> Iterator[unittest.TestCase]:
    if isinstance(suite, unittest.TestSuite):
        for part in suite:
            yield from cases(part)
    else:
        yield suite


class Log(unittest.TestResult):
    def __init__(self, path: str) -> None:
        super().__init__()
        self.descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)
        self.process = os.getpid()

    def write(self, kind: str, name: str, detail: str = "") -> None:
        # A test's forked child may run on into the next test.
        if os.getpid() != self.process:
            os._exit(1)
        line = "\t".join(part.replace("\t", " ") for part in (kind, name, detail)).translate({10: 0x1F, 13: 0x1F})
        os.write(self.descriptor, line.encode("utf-8", "backslashreplace") + b"\n")

    def startTest(self, test: unittest.TestCase) -> None:
        self.write("start", test.id())

    def addSuccess(self, test: unittest.TestCase) -> None:
        self.write("pass", test.id())

    def addExpectedFailure(self, test: unittest.TestCase, err: Any) -> None:
        self.addSuccess(test)

    def addUnexpectedSuccess(self, test: unittest.TestCase) -> None:
        self.write("fail", test.id(), "unexpected success")

    def addSkip(self, test: unittest.TestCase, reason: str) -> None:
        self.write("skip", test.id(), f"skipped: {reason}")

    def addError(self, test: unittest.TestCase, err: Any) -> None:
        super().addError(test, err)
        self.write("fail", test.id(), self.errors.pop()[1])

    addFailure = addError

    def addSubTest(self, test: unittest.TestCase, subtest: unittest.TestCase, err: Any) -> None:
        if err is not None:
            super().addError(test, err)
            self.write("fail", test.id(), f"{subtest}\n{self.errors.pop()[1]}")


def main(name: str, log_path: str, *patterns: str) -> None:
    with open(log_path, "rb") as earlier:
        started = {line.split(b"\t")[1].decode() for line in earlier if line.startswith(b"start\t")}
    log = Log(log_path)
    del sys.path[0]
    support: Any = importlib.import_module("test.support")
    support.use_resources = {}
    support.verbose = 0
    # CPython too leaves out the tests of its implementation details.
    support.check_impl_detail = lambda **guards: bool(guards) and not any(guards.values())

    suite = unittest.TestLoader().loadTestsFromModule(load(name))
    wanted = [case for case in cases(suite) if not patterns or any(pattern in case.id() for pattern in patterns)]
    unittest.TestSuite(case for case in wanted if case.id() not in started).run(log)
    log.write("end", name)


if __name__ == "__main__":
    main(*sys.argv[1:])
