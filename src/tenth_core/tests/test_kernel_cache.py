import os
import subprocess
import sys
from pathlib import Path

import tenth_core

INNER = "from tenth_core.jit import kernel\nGAIN = {}\n@kernel\ndef inner(x): return GAIN * x\n"
OUTER = """
from inner import inner, kernel
@kernel
def outer(x): return inner(x) + 1.0
print(outer(2.0), "loaded" if outer.stats.cache_hits else "compiled")
"""


def test_a_kernel_is_compiled_again_when_what_it_calls_changes_and_only_then(tmp_path):
    environment = {**os.environ, "PYTHONPATH": str(Path(tenth_core.__file__).parents[1])}
    environment.pop("NUMBA_CACHE_DIR", None)
    answers = []
    for gain in (3.0, 3.0, 50.0):
        (tmp_path / "inner.py").write_text(INNER.format(gain))
        (tmp_path / "outer.py").write_text(OUTER)  # under a new time
        program = [sys.executable, str(tmp_path / "outer.py")]
        answers.append(subprocess.check_output(program, env=environment, text=True).strip())
    assert answers == ["7.0 compiled", "7.0 loaded", "101.0 compiled"]
