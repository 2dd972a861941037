# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a pool busy with every point's batches, and adds them up in order.

How batches are grouped into tasks depends on timing. The sums do not: a point takes its batches
one by one, and drops whatever was run beyond the one that stops it.
"""

import contextlib
import queue
import time
from dataclasses import dataclass, field
from typing import Any, Callable

from ..terminal import Progress
from .files import load_checkpoint, save_checkpoint
from .job import Job, Point, Share
from .pool import Pool
from .result import Sweep

POLL_SECONDS = 0.1
CHECKPOINT_SECONDS = 1.0
BAR_WIDTH = 20


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a sweep. `sweep` holds what there is."""

    def __init__(self, sweep: Sweep) -> None:
        super().__init__()
        self.sweep = sweep


@dataclass
class Lane:
    """A point under way."""

    point: Point
    issued: int  # draws handed out
    running: int = 0  # tasks
    early: dict[int, Share] = field(default_factory=dict)  # by first draw; waiting their turn
    seconds_a_draw: float = 1.0


class Runner:
    def __init__(self, job: Job, at: list[float], checkpoint: str | None) -> None:
        self.job = job
        self.at = at
        self.axis = job.simulation().axis
        self.checkpoint = checkpoint
        saved = load_checkpoint(checkpoint, job) if checkpoint else []
        self.saved = {point.x: point for point in saved}
        points = [self.saved.get(x, Point(x)) for x in at]
        self.lanes = {point.x: Lane(point, point.draws) for point in points}
        self.tasks: dict[Any, tuple[Lane, int, int]] = {}
        self.done: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def sweep(self) -> Sweep:
        return Sweep(self.job, self.axis, [self.lanes[x].point for x in self.at])

    def save(self) -> None:
        """Points of the checkpoint that were not asked for this time stay in it."""
        points = self.saved | {x: lane.point for x, lane in self.lanes.items() if lane.point.draws}
        if self.checkpoint and points != self.saved:
            save_checkpoint(self.checkpoint, self.job, list(points.values()))
            self.saved = points

    def unfinished(self) -> list[Lane]:
        return [lane for lane in self.lanes.values() if not self.job.finished(lane.point)]

    def submit(self, pool: Pool, lane: Lane, first: int, end: int) -> None:
        future = pool.submit(lane.point.x, first, end)
        self.tasks[future] = lane, first, end
        lane.running += 1
        future.add_done_callback(self.done.put)

    def share_end(self, lane: Lane, seconds: float, threads: int) -> int:
        """Tasks shrink as a point nears its expected end, so that little is run in vain."""
        fraction = self.job.progress(lane.point)
        expected = lane.point.draws / fraction if fraction else 0
        wanted = min(seconds / lane.seconds_a_draw, (expected - lane.issued) / (2 * threads))
        end = lane.issued + self.job.batch(lane.issued)
        while end < min(lane.issued + wanted, self.job.max_draws):
            end += self.job.batch(end)
        return end

    def fill(self, pool: Pool) -> None:
        """Two tasks a thread, spread over the points, so that the whole curve grows at once."""
        threads, lanes = pool.threads(), self.unfinished()
        while len(self.tasks) < 2 * threads:
            lanes = [lane for lane in lanes if lane.issued < self.job.max_draws]
            if not lanes:
                return
            lane = min(lanes, key=lambda lane: (lane.running, lane.issued))
            end = self.share_end(lane, pool.share_seconds, threads)
            self.submit(pool, lane, lane.issued, end)
            lane.issued = end

    def collect(self, pool: Pool, future: Any) -> None:
        lane, first, end = self.tasks.pop(future)
        lane.running -= 1
        share = pool.result(future)
        if share is None:
            self.submit(pool, lane, first, end)
            return
        lane.seconds_a_draw = max(share.seconds, 1e-6) / (end - first)
        lane.early[first] = share
        while lane.point.draws in lane.early:
            for draws, outcome in lane.early.pop(lane.point.draws).batches:
                if not self.job.finished(lane.point):
                    lane.point = lane.point.plus(draws, outcome)

    def expected_draws(self, point: Point) -> float:
        return point.draws / self.job.progress(point) if point.draws else self.job.max_draws

    def show(self, progress: Progress, resumed: int) -> None:
        points = [lane.point for lane in self.lanes.values()]
        draws = sum(point.draws for point in points)
        fraction = (draws - resumed) / max(sum(map(self.expected_draws, points)) - resumed, 1)
        bar = ("#" * int(fraction * BAR_WIDTH)).ljust(BAR_WIDTH, ".")
        finished = len(points) - len(self.unfinished())
        progress.show(fraction, f"[{bar}] {finished}/{len(points)} points, {draws:,} draws")

    def work(self, pool: Pool, progress: Progress | None) -> None:
        resumed = sum(lane.point.draws for lane in self.lanes.values())
        saved_at = time.monotonic()
        while self.unfinished():
            self.fill(pool)
            with contextlib.suppress(queue.Empty):
                self.collect(pool, self.done.get(timeout=POLL_SECONDS))
            if progress:
                self.show(progress, resumed)
            if time.monotonic() - saved_at > CHECKPOINT_SECONDS:
                self.save()
                saved_at = time.monotonic()

    def run(self, open_pool: Callable[[], Pool], show_progress: bool) -> Sweep:
        progress = Progress()
        try:
            with contextlib.closing(open_pool()) as pool:
                try:
                    self.work(pool, progress if show_progress else None)
                finally:
                    progress.clear()
                    self.save()
        except KeyboardInterrupt:
            raise Interrupted(self.sweep()) from None
        return self.sweep()
