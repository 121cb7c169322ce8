"""Tables of numbers in text, whatever their separator, decimal mark, titles and comments."""

from __future__ import annotations

import csv
import math
import re
from typing import NamedTuple

import numpy as np

from tenth_core.errors import InputError
from tenth_core.geometry import Array

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
# A spreadsheet's #REF! or #N/A is a broken row, and not a comment.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|%|//")


class Table(NamedTuple):
    values: Array  # (rows, columns); NaN for a cell that is empty or not a number
    line_numbers: list[int]
    headers: list[list[str]]  # the rows of text above the numbers, nearest first


def parse_table(content: str) -> Table:
    lines = [line.strip(" \xa0").replace("\u2212", "-") for line in content.split("\n")]
    separator = _separator([line for line in lines if line and not _COMMENT.match(line)])
    rows: list[list[float]] = []
    line_numbers: list[int] = []
    headers: list[list[str]] = []
    for line_number, line in enumerate(lines, start=1):
        comment = _COMMENT.match(line)
        cells = _split(line.lstrip("#%/ ") if comment else line.partition(" # ")[0], separator)
        values = [_value(cell) for cell in cells]
        if not any(cells) or (rows and (comment or cells in headers)):
            continue
        if rows or (not comment and _is_data(cells)):
            rows.append(values)
            line_numbers.append(line_number)
        else:
            headers.insert(0, cells)
    if not rows:
        raise InputError("no rows of numbers")
    width = len(rows[0])
    for row, line_number in zip(rows, line_numbers):
        if not np.isnan(row[width:]).all():
            raise InputError(f"line {line_number} has more columns than line {line_numbers[0]}")
    table = np.array([(row + [math.nan] * width)[:width] for row in rows])
    return Table(table, line_numbers, headers)


def _separator(lines: list[str]) -> str:
    """The first separator that cuts most rows into numbers. A comma may be a decimal mark."""
    sample = lines[:: max(len(lines) // 50, 1)]
    separators = (";", "\t", "|", " ", ",")
    scores = [sum(_is_data(_split(line, mark)) for line in sample) for mark in separators]
    return next(mark for mark, score in zip(separators, scores) if score >= 0.8 * max(scores))


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [] if ", " in line else [cell.strip('"') for cell in line.split()]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def _is_data(cells: list[str]) -> bool:
    count = sum(_is_number(cell) for cell in cells)
    return count >= 2 and 2 * count >= sum(map(bool, cells))


def _is_number(cell: str) -> bool:
    return len(cell) < 64 and _NUMBER.fullmatch(cell) is not None


def _value(cell: str) -> float:
    return float(cell.replace(",", ".")) if _is_number(cell) else math.nan
