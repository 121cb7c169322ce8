"""Progress on standard error: a bar on a terminal, and an occasional plain line in a log."""

from __future__ import annotations

import sys
import time

from tqdm import tqdm

_LOG_PERIOD = 4.0  # s


class Progress:
    """Use as a context manager, and call `show` as often as is handy."""

    def __init__(self, title: str, total: float, plain: bool = False) -> None:
        self._title, self._total, self._logged_at = title, total, time.monotonic()
        layout = "{desc} {percentage:3.0f}% |{bar:30}| {elapsed}<{remaining}{postfix}"
        self._bar = None
        if sys.stderr.isatty() and not plain:
            self._bar = tqdm(desc=title, total=total, bar_format=layout, leave=False)

    def show(self, done: float, note: str = "") -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(note, refresh=False)
            self._bar.update(done - self._bar.n)
        elif time.monotonic() - self._logged_at > _LOG_PERIOD:
            self._logged_at = time.monotonic()
            print(
                f"{self._title} {done / self._total:4.0%}  {note}".rstrip(),
                file=sys.stderr,
                flush=True,
            )

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
