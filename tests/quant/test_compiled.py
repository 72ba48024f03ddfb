import importlib
import sys

import pytest

LIMITS = """
from typing import NamedTuple
import numpy as np
from cppi.quant.compiled import inlined

LARGEST = 1.0
BY_ATTRIBUTE = 10.0
IN_CALLEE = 100.0
BEHIND_A_LATER_NAME = 1000.0
TABLE = np.array([10000.0])
UNREAD = 0.0

class Terms(NamedTuple):
    floor: float = 100000.0
    cap: float = 0.0

@inlined
def callee():
    return IN_CALLEE * 1
"""
KERNELS = """
from cppi.quant.compiled import kernel
from sample import limits
from sample.limits import BEHIND_A_LATER_NAME, LARGEST, TABLE, UNREAD, callee

@kernel
def total(terms):
    return LARGEST + limits.BY_ATTRIBUTE + callee() + LATER + TABLE[0] + terms.floor

LATER = BEHIND_A_LATER_NAME
"""


@pytest.fixture
def release(tmp_path, monkeypatch):
    """Imports the sample package afresh with the given `limits.py`. Gives the total, and whether it was compiled."""
    package = tmp_path / "sample"
    package.mkdir()
    (package / "kernels.py").write_text(KERNELS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))

    def run(limits):
        (package / "limits.py").write_text(limits)
        importlib.invalidate_caches()
        try:
            kernels = importlib.import_module("sample.kernels")
            return kernels.total(kernels.limits.Terms()), bool(kernels.total.stats.cache_misses)
        finally:
            for name in ("sample", "sample.limits", "sample.kernels"):
                del sys.modules[name]

    return run


def test_a_change_to_anything_that_a_kernel_reads_from_another_file_reaches_its_machine_code(release):
    # Identities: each term is one digit of the sum.
    assert release(LIMITS) == (111111, True)
    floor, cap = "    floor: float = 100000.0\n", "    cap: float = 0.0\n"
    for old, new, expected in [
        ("LARGEST = 1.0", "LARGEST = 2.0", 111112),
        ("BY_ATTRIBUTE = 10.0", "BY_ATTRIBUTE = 20.0", 111121),
        ("IN_CALLEE = 100.0", "IN_CALLEE = 200.0", 111211),
        ("IN_CALLEE * 1", "IN_CALLEE * 3", 111311),
        ("NAME = 1000.0", "NAME = 2000.0", 112111),
        ("[10000.0]", "[20000.0]", 121111),
        (floor + cap, cap + floor, 111111),
    ]:
        assert release(LIMITS.replace(old, new)) == (expected, True), new


def test_an_unrelated_change_compiles_nothing(release):
    release(LIMITS)
    assert release("# A comment.\n" + LIMITS.replace("UNREAD = 0.0", "UNREAD = 5.0")) == (111111, False)


def test_a_kernel_runs_where_no_cache_can_be_written(release, tmp_path):
    (tmp_path / "cache").write_text("A file, so no folder can be made here.")
    assert [release(LIMITS), release(LIMITS)] == [(111111, True)] * 2
