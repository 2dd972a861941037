# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the Eb/N0 at which packet loss falls to a target, from a few points of the curve.

All points of one seed see the same channels and noise, so the measured curve is smooth enough to
bisect. A point far above the target is cheap, because it stops at its errors.
"""

import math
from typing import Callable, NamedTuple

from .api import LOWEST_DB
from .result import Sweep

CEILING_DB = 60.0  # where noise no longer matters
LONGEST_STEP_DB = 8.0
FINEST_DB = 1 / 16
STRAIGHT = 4  # rates within this factor of each other lie nearly on a line, on a log scale
CLEARLY = 2  # times the target, which a point's whole interval must exceed to give the slope
SLOPE_ERRORS = 16
SCOUT_ERRORS = 4

Probe = Callable[[float, int], Sweep]  # one point, with draws for so many errors at the target


class Threshold(NamedTuple):
    db: float  # infinite if the loss never falls to the target
    margin_db: float  # half of a 95% interval
    floor: float  # the loss at CEILING_DB


def log_rate(point: Sweep) -> float:
    """No error counts as half of one."""
    return math.log(max(point.errors[0], 0.5) / point.trials[0])


def bracket(probe: Probe, errors: int, target: float, start: float,
            step: float) -> tuple[Sweep, Sweep] | None:
    """Close points above the target and not above it. None if all are above, up to the ceiling."""
    lossy = good = None
    x = start
    while lossy is None or good is None or (
            log_rate(lossy) - log_rate(good) > math.log(STRAIGHT)
            and good.x[0] - lossy.x[0] > FINEST_DB):
        point = probe(x, errors)
        lossy, good = (point, good) if point.rate[0] > target else (lossy, point)
        if lossy is not None and good is not None:
            x = (lossy.x[0] + good.x[0]) / 2
        elif good is None and x == CEILING_DB:
            return None
        else:
            x = min(x + step, CEILING_DB) if good is None else x - step
            step = min(2 * step, LONGEST_STEP_DB)
    return lossy, good


def db_per_log(probe: Probe, errors: int, target: float, crossing: float) -> float:
    """The curve's inverse slope. A bracket's ends are too close for chance not to hide it."""
    step = 0.25
    while (point := probe(max(crossing - step, LOWEST_DB), errors)).low[0] < CLEARLY * target:
        step *= 3
    return step / (log_rate(point) - math.log(target))


def find(probe: Probe, errors: int, target: float) -> Threshold:
    """A rough search with few packets tells the exact one where to start, and how to step."""
    floor = float(probe(CEILING_DB, errors).rate[0])
    start, step = CEILING_DB, LONGEST_STEP_DB
    if rough := bracket(probe, min(errors, SCOUT_ERRORS), target, 0, LONGEST_STEP_DB / 2):
        start, step = rough[0].x[0], rough[1].x[0] - rough[0].x[0]
    ends = bracket(probe, errors, target, start, step)
    if ends is None:
        return Threshold(math.inf, math.nan, floor)
    lossy, good = ends
    share = (log_rate(lossy) - math.log(target)) / (log_rate(lossy) - log_rate(good))
    db = float(lossy.x[0] + share * (good.x[0] - lossy.x[0]))
    doubt = max(math.log(point.high[0]) - log_rate(point) for point in ends)
    return Threshold(db, doubt * db_per_log(probe, min(errors, SLOPE_ERRORS), target, db), floor)
