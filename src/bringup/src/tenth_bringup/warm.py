"""A released path to `tenth_experiments.warm`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("tenth_experiments.warm", run_name="__main__", alter_sys=True)
