"""Tables of numbers in text, whatever their separator, decimal mark, titles and comments."""

from __future__ import annotations

import csv
import math
import re
from array import array
from collections import deque
from typing import NamedTuple, Sequence

import numpy as np

from tenth_core.errors import InputError
from tenth_core.geometry import Array

MAX_COLUMNS = 200
_MAX_HEADERS = 100
_SEPARATORS = (";", "\t", "|", " ", ",")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
# A spreadsheet's #REF! or #N/A is a broken row, and not a comment.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|%|//|```")
_REMARK = re.compile(r"(?<=[\d\s])#(?![A-Z/0]+[!?]|N/A)")  # at the end of a row
_LABEL = re.compile(r"^[\w ]{1,30}: +")  # as in "# columns: x, y"
_SMALL_WORDS = frozenset(("and", "are", "in", "is", "of", "the", "then", "with"))
_WORD = re.compile(r'"[^"]*"|\S+(?: [\[(][^\s\])]{1,20}[\])])?')  # "x [m]" is one


class Header(NamedTuple):
    cells: list[str]
    may_be_prose: bool  # a comment, or words between spaces


class Table(NamedTuple):
    values: Array  # (rows, columns); not finite for a cell that is empty or not a number
    headers: list[Header]  # the rows of text above the numbers, nearest first
    faults: dict[int, tuple[str, str]]  # by column: the place and text of its first such cell


def parse_table(content: str) -> Table:
    lines = [line.strip(" \xa0") for line in content.replace("\u2212", "-").split("\n")]
    separator = _separator([line for line in lines if line and not _COMMENT.match(line)])
    above: deque[str] = deque(maxlen=_MAX_HEADERS)
    values, width, first = array("d"), 0, 0
    faults: dict[int, tuple[str, str]] = {}
    for number, line in enumerate(lines, start=1):
        cells = [] if _COMMENT.match(line) else _cells(line, separator)
        if not width and _is_data(cells):
            width, first = len(cells), number
            if width > MAX_COLUMNS:
                raise InputError(f"line {number} has more than the limit of {MAX_COLUMNS} columns")
        if not width:
            above.extendleft([line] if line else [])
        elif any(cells) and line not in above:  # files that were joined repeat their header
            if any(map(_is_number, cells[width:])):
                raise InputError(f"line {number} has more columns than line {first}")
            for column, cell in enumerate((cells + [""] * width)[:width]):
                values.append(cell_value(cell))
                if column not in faults and not math.isfinite(values[-1]):
                    faults[column] = (f"line {number}", cell)
    if not width:
        raise InputError("no rows of numbers")
    headers = [_header(line, separator) for line in above]
    return Table(np.reshape(values, (-1, width)), [h for h in headers if any(h.cells)], faults)


def cell_value(cell: str) -> float:
    """NaN for what is not a number."""
    return float(cell.replace(",", ".")) if _is_number(cell) else math.nan


def _separator(lines: list[str]) -> str:
    """The first separator that cuts most rows into numbers. A comma may be a decimal mark."""
    sample = lines[:: max(len(lines) // 50, 1)]
    scores = [sum(_is_data(_cells(line, mark)) for line in sample) for mark in _SEPARATORS]
    return next(mark for mark, score in zip(_SEPARATORS, scores) if score >= 0.8 * max(scores))


def _header(line: str, separator: str) -> Header:
    """A header that was typed above the rows need not have their separator."""
    text = _LABEL.sub("", line.lstrip("#%/` "))
    mark = next((each for each in (separator.strip(" "), *",;\t") if each and each in text), " ")
    cells = _split(text, mark)[: MAX_COLUMNS + 1]
    sentence = mark == " " and not _SMALL_WORDS.isdisjoint(cells)
    return Header([] if sentence else cells, text != line or mark == " ")


def _cells(line: str, separator: str) -> list[str]:
    line = _REMARK.split(line, 1)[0] if "#" in line else line
    return [] if separator == " " and (", " in line or " ," in line) else _split(line, separator)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in _WORD.findall(line)]
    try:
        quoted = csv.reader([line], delimiter=separator, skipinitialspace=True)
        return [cell.strip() for cell in (next(quoted) if '"' in line else line.split(separator))]
    except csv.Error:
        return [line]


def _is_data(cells: Sequence[str]) -> bool:
    count = sum(_is_number(cell) for cell in cells)
    return count >= 2 and 2 * count >= sum(map(bool, cells))


def _is_number(cell: str) -> bool:
    return len(cell) < 64 and _NUMBER.fullmatch(cell) is not None
