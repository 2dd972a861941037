# SPDX-License-Identifier: GPL-3.0-or-later
"""What is simulated, how its draws fall into batches, and when a point has had enough."""

import threading
import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gnuradio import mccdma

SMALLEST_BATCH = 16
LARGEST_BATCH = 256
BAD_DRAWS = 50  # that the errors must be spread over: an interval of about +-30%

Outcome = dict[str, tuple[float, float, float]]
this_thread = threading.local()


class Tally(NamedTuple):
    trials: float = 0.0
    errors: float = 0.0
    squares: float = 0.0  # the sum of the squares of each draw's errors

    @property
    def bad_draws(self) -> float:
        """How many equally bad draws would give these errors and squares."""
        return self.errors**2 / self.squares if self.squares else 0.0


@dataclass(frozen=True)
class Point:
    """The sums over draws 0 to draws - 1. The first tally is the bits or packets."""

    x: float
    draws: int = 0
    tallies: dict[str, Tally] = field(default_factory=dict)

    @property
    def counted(self) -> Tally:
        return next(iter(self.tallies.values()), Tally())

    def plus(self, draws: int, outcome: Outcome) -> "Point":
        tallies = dict(self.tallies)
        for name, (trials, errors, squares) in outcome.items():
            old = tallies.get(name, Tally())
            tallies[name] = Tally(old.trials + trials, old.errors + errors, old.squares + squares)
        return Point(self.x, self.draws + draws, tallies)


@dataclass(frozen=True)
class Job:
    """All that the counts depend on, as plain data that a file or a worker can take."""

    experiment: str
    settings: dict[str, str]
    message_bits: int
    theory: bool
    seed: int
    errors: int | None  # None to run all of max_draws
    max_draws: int
    version: str
    channel: dict[str, Any] | None = None  # as settings.replayed() gives it

    @property
    def unit(self) -> str:
        """The name of the first tally."""
        return "bits" if self.experiment == "ber" else "packets"

    def setup(self) -> Any:
        text = "".join(f"{key} = {value}\n" for key, value in self.settings.items())
        settings = mccdma.settings.parse(text)
        if self.channel:
            replaying = settings.replaying(self.channel["file"])
            if replaying.replayed() != self.channel:
                raise ValueError(f"{self.channel['file']} is not the file that the sweep was given")
            settings = replaying.changed(self.settings)  # so that a fading key is refused
        return settings

    def simulation(self) -> Any:
        return mccdma.simulation(self.setup(), self.experiment, self.message_bits, self.theory)

    def batch(self, first: int) -> int:
        """The draws in the batch that starts at `first`.

        A point can stop only between batches, so their bounds must depend on nothing else.
        """
        return min(max(first // 8, SMALLEST_BATCH), LARGEST_BATCH, self.max_draws - first)

    def progress(self, point: Point) -> float:
        """From 0 to exactly 1, at which the point stops."""
        fraction = point.draws / self.max_draws
        if self.errors:
            spread = point.counted.bad_draws / min(self.errors, BAD_DRAWS)
            fraction = max(fraction, min(point.counted.errors / self.errors, spread))
        return min(fraction, 1.0)

    def finished(self, point: Point) -> bool:
        return self.progress(point) == 1


class Share(NamedTuple):
    """Consecutive batches of one point, as a worker returns them."""

    batches: list[tuple[int, Outcome]]
    seconds: float


def run_share(job: Job, x: float, first: int, end: int) -> Share:
    """Runs the batches from draw `first` up to `end`, on this thread's own simulation."""
    if getattr(this_thread, "job", None) != job:
        this_thread.simulation, this_thread.job = job.simulation(), job
    start = time.monotonic()
    batches = []
    while first < end:
        draws = job.batch(first)
        batches.append((draws, this_thread.simulation.run(x, job.seed, first, draws)))
        first += draws
    return Share(batches, time.monotonic() - start)
