"""Tables for the terminal."""

from __future__ import annotations

from typing import Container, Sequence


def aligned(lines: Sequence[Sequence[str]], left: Container[int] = ()) -> str:
    """Cells in columns, to the right but for the columns in `left`."""
    widths = [max(map(len, column)) for column in zip(*lines)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if number in left else cell.rjust(width)
            for number, (cell, width) in enumerate(zip(line, widths))
        ).rstrip()
        for line in lines
    )
