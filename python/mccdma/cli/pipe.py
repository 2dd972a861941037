# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives from a pipe, whose writer may be a radio's program or may be playing a recording.

A radio's program never ends, so we must leave when the file is whole. A recording must be read to
its end, or its counts would be short and its writer would die of SIGPIPE.
"""

import argparse
import math
import time

from gnuradio import blocks, gr

from . import flowgraph
from .console import Result
from .live_reception import LIVE_OPTIONS, LiveReception
from .playback import Playback

BUFFER_SAMPLES = 1 << 17
PACE_SECONDS = 2.0  # longer than a radio's program takes to fill a buffer
EMPTY_SHARE = 0.75  # of our looks at a live pipe find nothing in it
QUIET_SAMPLES = 1_000_000_000


class Pace:
    """Tells a live writer by its pace: it keeps us waiting, and does not outrun its rate."""

    def __init__(self, rate: float | None) -> None:
        self.fastest = 2 * (rate or math.inf)
        self._looks: list[tuple[float, int, bool]] = []

    def is_live(self, now: float, samples: int, empty: bool) -> bool:
        """Judges each PACE_SECONDS by themselves, at their end."""
        self._looks.append((now, samples, empty))
        began, first, _ = self._looks[0]
        if now - began < PACE_SECONDS or len(self._looks) < 10:
            return False
        looks, self._looks = self._looks, []
        return (sum(look[2] for look in looks) >= EMPTY_SHARE * len(looks)
                and samples - first < self.fastest * (now - began))


class Piped:
    """Time is counted in samples if their rate is known, and otherwise by the host's clock."""

    def __init__(self, graph: gr.top_block, played: Playback, args: argparse.Namespace) -> None:
        self.source, self.rate = played.source, played.source.sample_rate
        self.declared_live = any(getattr(args, name) is not None for name in LIVE_OPTIONS)
        self.duration: float = args.duration or math.inf
        self.left_early = False
        self._pace = Pace(self.rate)
        self._began = self._moved_at = time.monotonic()
        self._samples = self._bursts = self._burst_at = 0

        limit = math.ceil(min(self.duration * (self.rate or math.inf), 2**63))
        self.gates = [blocks.head(gr.sizeof_gr_complex, limit) for _ in range(self.source.channels)]
        for channel, gate in enumerate(self.gates):
            gate.set_min_output_buffer(BUFFER_SAMPLES // len(self.gates))
            graph.connect((self.source, channel), gate)
        self.reception = LiveReception(graph, self.gates, played.settings, args, self.rate)

    def status(self) -> tuple[float | None, str]:
        return None, self.reception.status()

    def over(self) -> bool:
        reception, now, empty = self.reception, time.monotonic(), self.source.is_waiting()
        heard = reception.receiver.stats()
        if heard["samples"] != self._samples or not empty:
            self._samples, self._moved_at = heard["samples"], now
        if heard["bursts_heard"] != self._bursts:
            self._bursts, self._burst_at = heard["bursts_heard"], self._samples
        seconds = self._seconds(now)
        reception.advance(seconds)
        if self.declared_live or empty:
            reception.warn_of_faults()
        if reception.failed() or reception.timed_out or seconds >= self.duration:
            return True
        if not reception.satisfied():
            return False
        if self.declared_live or self._pace.is_live(now, self._samples, empty):
            return True
        self.left_early = self._samples - self._burst_at > QUIET_SAMPLES
        return self.left_early

    def _seconds(self, now: float) -> float:
        if not self.rate:
            return now - self._began
        silence = now - self._moved_at
        return float(self._samples / self.rate + (silence if silence > PACE_SECONDS else 0))

    def close(self) -> None:
        self.reception.close()
        self.source.finish()
        for gate in self.gates:
            gate.set_length(0)

    def result(self, run: flowgraph.Run) -> Result:
        result = self.reception.describe_recording(self.reception.result(run))
        if self.left_early:
            result.warnings.append(f"stopped reading after {QUIET_SAMPLES:,} samples without a "
                                   "burst; --keep-listening reads to the end")
        return result
