"""A released path to `tenth_experiments.__main__`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("tenth_experiments.__main__", run_name="__main__", alter_sys=True)
