# SPDX-License-Identifier: GPL-3.0-or-later
"""The library's 95% confidence interval, for errors that cluster within independent draws."""

from ..mccdma_python import _interval
from .job import Tally


def interval(tally: Tally, draws: int) -> tuple[float, float]:
    low, high = _interval(draws, *tally)
    return low, high
