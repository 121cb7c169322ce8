"""Nothing compiles while the car moves. As a program, this lists the kernels that still could."""

import ast
import subprocess
import sys
from pathlib import Path

from tenth import Driver
from tenth.host import Host
from tenth.parts import setup_of
from tenth.settings import Settings


def named_by_python(module):
    """What a module's functions name, other than those that are kernels themselves."""
    for function in ast.walk(ast.parse(Path(module.__file__).read_text())):
        marks = (getattr(each, "id", "") for each in getattr(function, "decorator_list", ()))
        if isinstance(function, ast.FunctionDef) and not any("kernel" in mark for mark in marks):
            for node in ast.walk(function):
                if isinstance(node, ast.Name):
                    yield vars(module).get(node.id)
                elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                    owner = vars(module).get(node.value.id)
                    yield getattr(owner, node.attr, None) if type(owner) is type(ast) else None


def test_each_kernel_that_the_cars_python_calls_is_called_before_it_moves():
    done = subprocess.run([sys.executable, __file__], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    *cold, count = done.stdout.split()
    assert not cold
    assert int(count) > 100


if __name__ == "__main__":
    Driver(map="oval", settings={"learning.enabled": True, "avoidance.method": "auto"})
    Host(setup_of(Settings(), mapping=True)).warm_up()
    kernels = {
        each
        for name, module in list(sys.modules.items())
        if name.startswith("tenth")
        for each in named_by_python(module)
        if hasattr(each, "overloads")
    }
    print(*(each.__name__ for each in kernels if not each.overloads), len(kernels))
