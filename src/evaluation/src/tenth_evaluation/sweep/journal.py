"""Each run's result, written as it comes, so that an interrupted sweep can go on."""

from __future__ import annotations

import contextlib
import json
from pathlib import Path

from tenth_core.files.text import about
from tenth_evaluation.sweep.results import Trial


class Journal:
    """One line of JSON a run. A run's key must stand for everything that its result depends on."""

    def __init__(self, path: Path) -> None:
        self.trials: dict[str, Trial] = {}
        self._path = path
        with about(path), path.open("a+", encoding="utf-8", errors="replace") as file:
            file.seek(0)
            line = "\n"
            for line in file:
                with contextlib.suppress(ValueError, TypeError):  # one that was cut short is redone
                    key, scores, outcome = json.loads(line)
                    self.trials[key] = Trial(dict(scores), outcome)
            if not line.endswith("\n"):
                file.write("\n")

    def add(self, key: str, trial: Trial) -> None:
        self.trials[key] = trial
        with about(self._path), self._path.open("a", encoding="utf-8") as file:
            file.write(json.dumps([key, *trial]) + "\n")
