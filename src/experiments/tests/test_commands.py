"""The frame of the `tenth` command."""

import pkgutil
import subprocess
import sys

import pytest

from tenth_experiments import commands
from tenth_experiments.cli import main

NAMES = [each.name for each in pkgutil.iter_modules(commands.__path__)]


@pytest.mark.parametrize("words", [[], *([name] for name in NAMES)], ids=" ".join)
def test_every_help_is_printed(words, capsys):
    with pytest.raises(SystemExit) as end:
        main([*words, "--help"])
    text = capsys.readouterr().out
    assert end.value.code == 0
    assert "%%" not in text
    assert all(word in text for word in (["--set"] if words else NAMES))


def test_a_subcommand_is_loaded_only_when_it_is_called():
    program = "import sys; from tenth_experiments.cli import main; main(['x']); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "invalid choice" in done.stderr
    assert "tenth_experiments.commands." not in done.stdout
    assert "numba" not in done.stdout
