# SPDX-License-Identifier: GPL-3.0-or-later
"""`ber` and `per`: check what is asked for, then run it."""

import math
import os
from typing import Any, Mapping

import numpy as np
from gnuradio import mccdma
from numpy.typing import ArrayLike

from ..keys import uplink_users
from .files import check_writable
from .job import Job
from .pool import Pool, Threads
from .result import Sweep
from .runner import Runner

ERRORS = {"ber": 1000, "per": 100}
MAX_DRAWS = {"ber": 100_000, "per": 10_000}
PACKET_BYTES = 256
MOST = 2**53  # sums are doubles
MOST_THREADS = 1024
MOST_POINTS = 1000
LOWEST_DB, HIGHEST_DB = -100, 200

Path = str | os.PathLike[str]


def whole(name: str, value: Any, low: int, high: int) -> int:
    """Also takes a whole float, such as 1e6."""
    number = isinstance(value, (int, float, np.integer, np.floating))
    if not number or not low <= value <= high or value % 1:
        raise ValueError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def points_of(at: ArrayLike) -> list[float]:
    values = np.atleast_1d(np.asarray(at, dtype=float))
    if values.ndim != 1 or not 1 <= values.size <= MOST_POINTS:
        raise ValueError(f"a sweep takes a list of 1 to {MOST_POINTS} points")
    for x in values:
        if not (LOWEST_DB <= x <= HIGHEST_DB or x == math.inf):
            raise ValueError(f"a point must be {LOWEST_DB} to {HIGHEST_DB} dB or inf, not {x:g}")
    return [float(x) + 0.0 for x in values]  # -0 is 0


def make_job(experiment: str, settings: Any, message_bits: int, theory: bool, seed: int,
             draws: int | None, errors: int | None, max_draws: int | None) -> Job:
    if draws is None:
        errors = whole("errors", ERRORS[experiment] if errors is None else errors, 1, MOST)
        draws = whole("max_draws", MAX_DRAWS[experiment] if max_draws is None else max_draws,
                      1, MOST)
    elif errors is not None or max_draws is not None:
        raise ValueError("give either a fixed number of draws, or errors and a cap on the draws")
    return Job(experiment, dict(settings.check().to_dict()),
               whole("message_bits", message_bits, 0, 2**31), bool(theory),
               whole("seed", seed, 0, 2**64 - 1), errors, whole("draws", draws, 1, MOST),
               mccdma.version(), settings.replayed())


def open_pool(job: Job, workers: int | None, scheduler: str | None) -> Pool:
    if scheduler is None:
        return Threads(job, None if workers is None else whole("workers", workers, 1, MOST_THREADS))
    if workers is not None:
        raise ValueError("give either a number of threads or a scheduler, not both")
    if not scheduler.strip():
        raise ValueError("the scheduler's address is empty")
    from .cluster import Cluster
    return Cluster(job, scheduler)


def run(job: Job, at: ArrayLike, workers: int | None, scheduler: str | None,
        checkpoint: Path | None, progress: bool) -> Sweep:
    runner = Runner(job, points_of(at), None if checkpoint is None else os.fspath(checkpoint))
    if runner.checkpoint:
        check_writable(runner.checkpoint)
    return runner.run(lambda: open_pool(job, workers, scheduler), progress)


def ber(scheme: Any, at: ArrayLike, overrides: Mapping[str, Any] | None = None, *,
        draws: int | None = None, errors: int | None = None, max_draws: int | None = None,
        message_bits: int = 0, theory: bool = True, seed: int = 1, workers: int | None = None,
        scheduler: str | None = None, checkpoint: Path | None = None,
        progress: bool = False) -> Sweep:
    """The bit error rate of a scheme that is told the timing and the channel.

    `scheme` is a name, for its paper's set-up, or a `settings`. `at` is in dB on the paper's axis.
    Each point runs `draws` channel draws, or else until it has `errors` (1000) or reaches
    `max_draws` (100,000). `message_bits` is a codeword's message; 0 takes the default.
    `theory` adds the scheme's theory curves, which can cost more than the simulation.
    It runs on `workers` threads (all cores), or on the Dask `scheduler` at an address.
    A `checkpoint` file is kept up to date and resumed from. Ctrl-C raises `sweep.Interrupted`.
    """
    settings = mccdma.paper_settings(scheme) if isinstance(scheme, str) else scheme
    job = make_job("ber", settings.changed(dict(overrides or {})), message_bits, theory, seed,
                   draws, errors, max_draws)
    return run(job, at, workers, scheduler, checkpoint, progress)


def packet_bits(settings: Any, packet_bytes: int | None) -> int:
    """0 lets each user of an uplink fill its share of the slot."""
    if packet_bytes is None:
        return 0 if uplink_users(settings) else 8 * PACKET_BYTES
    return 8 * whole("packet_bytes", packet_bytes, 1, mccdma.MAX_PAYLOAD)


def per(settings: Any, at: ArrayLike, overrides: Mapping[str, Any] | None = None, *,
        draws: int | None = None, errors: int | None = None, max_draws: int | None = None,
        packet_bytes: int | None = None, seed: int = 1, workers: int | None = None,
        scheduler: str | None = None, checkpoint: Path | None = None,
        progress: bool = False) -> Sweep:
    """The packet error rate of the whole modem, over Eb/N0 in dB that counts all energy sent.

    `settings` is a profile's name or file, or a `settings`. The rest is as for `ber`, but `errors`
    defaults to 100 and `max_draws` to 10,000. Packets have 256 bytes, or fill an uplink's slot.
    """
    if isinstance(settings, (str, os.PathLike)):
        settings = mccdma.settings(settings)
    settings = settings.changed(dict(overrides or {}))
    job = make_job("per", settings, packet_bits(settings, packet_bytes), False, seed, draws,
                   errors, max_draws)
    return run(job, at, workers, scheduler, checkpoint, progress)
