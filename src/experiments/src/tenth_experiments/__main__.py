import os
import sys

# Our matrices are small, and idle BLAS threads would spin on the cores that the car needs.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from tenth_experiments.cli import main

if __name__ == "__main__":
    sys.exit(main())
