# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet loss, SNR and throughput of the last moments, from the packets that arrived."""

import math
import threading
from collections import deque
from dataclasses import dataclass

SEQUENCES = 65536
MIN_TURNS = 3  # the window grows to hold so many packets of a slow link


@dataclass(frozen=True)
class Reading:
    loss: float = 1.0  # a fraction
    snr_db: float = math.nan
    bits_per_second: float = 0.0
    failed: float = 0.0  # the fraction of the arrivals that were added as failed

    @property
    def silent(self) -> bool:
        return math.isnan(self.snr_db)


@dataclass(frozen=True)
class _Arrival:
    time: float
    sequence: int
    snr_db: float
    bits: int
    missed: int  # packets between the previous arrival and this one
    spacing: float  # seconds from one of those to the next
    failed: bool


class LinkMeter:
    """Counts the gaps in the sequence numbers. Times are in seconds; any thread may call."""

    def __init__(self, window: float) -> None:
        if not window > 0:
            raise ValueError(f"window must be above 0 seconds, not {window}")
        self._window = window
        self._arrivals: deque[_Arrival] = deque()
        self._lock = threading.Lock()

    def add(self, time: float, sequence: int, snr_db: float, size: int,
            failed: bool = False) -> None:
        with self._lock:
            missed, spacing = 0, 0.0
            if self._arrivals:
                previous = self._arrivals[-1]
                step = (sequence - previous.sequence) % SEQUENCES
                if 0 < step < SEQUENCES // 2:  # or else the transmitter has started anew
                    missed, spacing = step - 1, (time - previous.time) / step
            self._arrivals.append(
                _Arrival(time, sequence, snr_db, 8 * size, missed, spacing, failed))
            while self._arrivals[0].time < time - self._span():
                self._arrivals.popleft()

    def read(self, time: float) -> Reading:
        """A whole window without a packet reads as total loss."""
        with self._lock:
            span = self._span()
            recent = [arrival for arrival in self._arrivals if arrival.time > time - span]
        if not recent:
            return Reading()
        first = recent[0]
        missed = float(sum(arrival.missed for arrival in recent[1:]))
        if first.spacing > 0:  # its gap may have begun before the window
            missed += min(first.missed, (first.time - (time - span)) // first.spacing)
        # One arrival after an outage stretches the span, but must not bring back the old levels.
        latest = [arrival for arrival in recent if arrival.time > recent[-1].time - self._window]
        snr = sum(10 ** (arrival.snr_db / 10) for arrival in latest) / len(latest)
        return Reading(loss=missed / (missed + len(recent)),
                       snr_db=10 * math.log10(snr),
                       bits_per_second=sum(arrival.bits for arrival in recent) / span,
                       failed=sum(arrival.failed for arrival in latest) / len(latest))

    def _span(self) -> float:
        return max(self._window, MIN_TURNS * self._arrivals[-1].spacing if self._arrivals else 0)
