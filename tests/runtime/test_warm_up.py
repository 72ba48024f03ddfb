import subprocess
import sys

UNCOMPILED = """
import importlib, pkgutil
import cppi.quant
from numba.core.dispatcher import Dispatcher
from cppi.runtime.warm_up import warm_up

warm_up()
modules = [importlib.import_module(found.name) for found in pkgutil.walk_packages(cppi.quant.__path__, "cppi.quant.")]
kernels = {item for module in modules for item in vars(module).values() if isinstance(item, Dispatcher)}
called_by_kernels = {name for kernel in kernels for name in kernel.py_func.__code__.co_names}
for kernel in kernels:
    if not kernel.signatures and kernel.__name__ not in called_by_kernels:
        print(kernel.__module__, kernel.__name__)
"""


def test_no_kernel_is_left_for_a_caller_to_compile():
    result = subprocess.run([sys.executable, "-c", UNCOMPILED], capture_output=True, text=True, check=True)
    assert result.stdout == ""
