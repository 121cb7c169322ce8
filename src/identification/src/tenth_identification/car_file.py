"""Writes car files."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Mapping

import yaml

from tenth_core.car import Car
from tenth_core.files.settings import FORMAT
from tenth_core.files.text import write_text
from tenth_core.handling import Handling
from tenth_core.learnt import Learnt
from tenth_core.parameters import describe


def write_car(path: Path, car: Car, heading: str, remarks: Mapping[str, str]) -> None:
    """All that differs from the default car, and each number in `remarks` with its comment."""
    defaults = {each.name: each.value for each in describe(Car())}
    lines = [*(f"# {_printable(line)}" for line in heading.splitlines()), f"format: {FORMAT}"]
    section = ""
    for setting in describe(car):
        name, value = setting.name, setting.value
        if value == defaults[name] and name not in remarks:
            continue
        head, _, key = name.rpartition(".")
        if head and head != section:
            lines.append(f"{head}:")
        section = head
        if isinstance(value, float):
            rounded = float(f"{value:.4g}") if name in remarks else float(value)
            value = min(max(rounded, setting.low), setting.high)
        entry = "  " * bool(head) + yaml.safe_dump({key: value}, width=10**6).strip()
        lines.append(f"{entry:30}  # {remarks[name]}" if name in remarks else entry)
    write_text(path, "\n".join(lines) + "\n")


def write_learnt_car(path: Path, car: Car, learnt: Learnt, handling: Handling | None) -> None:
    """`car` as a run has learnt it, for the next run to start from."""
    known = learnt.applied_to(handling.applied_to(car) if handling else car)
    changed = zip(describe(car), describe(known))
    remarks = {old.name: f"was {old.value:.4g}" for old, new in changed if old.value != new.value}
    known = replace(known, learnt=True, first_pace=1.0) if learnt.lap else known
    heading = f"Learnt in {learnt.lap} laps. It holds for that floor, those tyres and that battery."
    write_car(path, known, heading, remarks)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)
