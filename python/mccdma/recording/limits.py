# SPDX-License-Identifier: GPL-3.0-or-later
"""What a recording may ask of its reader. docs/reference/limits.md lists these."""

import reprlib
from typing import Any

MAX_CHANNELS = 64
MAX_CAPTURES = 1 << 18  # and segments of a file-meta recording
LOWEST_RATE, HIGHEST_RATE = 1e-3, 1e15
MAX_SHOWN = 200  # characters


def shown(value: Any) -> str:
    """A recording's value for a message: short, and without control characters."""
    brief = reprlib.Repr()
    brief.maxstring, brief.maxlevel = MAX_SHOWN, 2
    return brief.repr(value)[:MAX_SHOWN]


def shown_name(name: str) -> str:
    """The same for a file's name, which needs no quotes."""
    return name if name.isprintable() and len(name) <= 5 * MAX_SHOWN else shown(name)
