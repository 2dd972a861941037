# SPDX-License-Identifier: GPL-3.0-or-later
"""Progress lines and tables, for the sweeps and the command. Imports only the standard library."""

import os
import sys
import time
from typing import Sequence


def aligned(rows: Sequence[Sequence[str]], labelled: bool = False, least: int = 0) -> list[str]:
    """Cells are set to the right in columns of `least` or more; a first one of labels, left."""
    widths = [max(map(len, column)) for column in zip(*rows)]

    def padded(place: int, cell: str) -> str:
        width = widths[place]
        return cell.ljust(width) if labelled and place == 0 else cell.rjust(max(width, least))

    return ["  ".join(padded(*cell) for cell in enumerate(row)) for row in rows]


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def tell(text: str) -> None:
    """A standard error that is closed or full must not change the outcome."""
    if sys.stderr is None:
        return
    try:
        sys.stderr.write(text)
        sys.stderr.flush()
    except OSError:
        sys.stderr = open(os.devnull, "w")  # or Python would try again at exit, and give status 120


class Progress:
    """One line that a terminal sees redrawn, and a log gets now and then. Short work has none."""

    def __init__(self) -> None:
        self.terminal = on_terminal()
        self.start = time.monotonic()
        self.due = 0.5 if self.terminal else 2.0
        self.shown = False

    def show(self, fraction: float | None, text: str) -> None:
        elapsed = time.monotonic() - self.start
        if elapsed < self.due:
            return
        self.due = elapsed + (0.2 if self.terminal else 5.0)
        if fraction:
            text = f"{fraction:4.0%}  {text}, {duration(elapsed * max(1 / fraction - 1, 0))} to go"
        tell(f"\r{text}\x1b[K" if self.terminal else f"{text}\n")
        self.shown = True

    def clear(self) -> None:
        if self.terminal and self.shown:
            tell("\r\x1b[K")
