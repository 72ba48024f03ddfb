import platform
import subprocess
import sys

import pytest

FAULTS = """
import resource, threading
from cppi.runtime.heap import reuse_large_arrays

def blocks():
    for _ in range(4):
        matrices = [bytearray(20_000_000) for _ in range(4)]
        del matrices
        print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt)

reuse_large_arrays()
threading.Thread(target=blocks).start()
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="Only glibc is tuned")
def test_a_thread_s_large_arrays_fault_in_once():
    first, *_, last = map(int, subprocess.check_output([sys.executable, "-c", FAULTS], text=True).split())
    assert last - first < 100
