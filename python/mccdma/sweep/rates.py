# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's tallies as arrays, from which its tables, files and plots are made."""

import math

import numpy as np
from numpy.typing import NDArray

from .interval import interval
from .job import Job, Point, Tally


def rate_of(tally: Tally) -> float:
    return tally.errors / tally.trials if tally.trials else math.nan


class Rates:
    """The arrays of a Sweep, which describes them."""

    def __init__(self, job: Job, axis: str, points: list[Point]) -> None:
        self.job = job
        self.axis = axis
        self.points = points
        self.experiment = job.experiment
        self.settings = job.settings
        self.unit = job.unit
        self.complete = all(job.finished(point) for point in points)
        self.x: NDArray[np.float64] = np.array([point.x for point in points])
        self.draws: NDArray[np.int64] = np.array([point.draws for point in points])
        self.errors: NDArray[np.int64] = np.array([int(point.counted.errors) for point in points])
        self.trials: NDArray[np.int64] = np.array([int(point.counted.trials) for point in points])
        self.rate: NDArray[np.float64] = np.array([rate_of(point.counted) for point in points])
        self.low, self.high = np.array([interval(point.counted, point.draws) for point in points]).T
        names = dict.fromkeys(name for point in points for name in list(point.tallies)[1:])
        self.others: dict[str, NDArray[np.float64]] = {
            name: np.array([rate_of(point.tallies.get(name, Tally())) for point in points])
            for name in names}
        # Counts are whole, and the expected errors of a theory are not.
        self.theories = [name for name in names
                         if any(point.tallies.get(name, Tally()).errors % 1 for point in points)]
