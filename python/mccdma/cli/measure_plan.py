# SPDX-License-Identifier: GPL-3.0-or-later
"""The steps of a measurement, on which both ends agree: burst n belongs to step n // bursts."""

import argparse
import math
from typing import Any

from gnuradio import mccdma

from ..keys import uplink_users
from ..sweep.api import MOST_POINTS, PACKET_BYTES
from ..sweep.traits import Sender, burst_length
from . import options, sweeping

MOST_BURSTS = 1 << 16  # that sequence numbers tell apart
GAINS = ("tx_gain", "rx_gain")
POWERS = ("level", "tx_gain")  # the SNR follows them, decibel for decibel
LABELS = {"level": "Transmit level (dBFS)", "tx_gain": "Transmit gain (dB)",
          "rx_gain": "Receive gain (dB)"}

Value = float | str


def step(text: str) -> tuple[str, list[Value]]:
    """An argparse type for KEY=VALUES. Values are numbers if all of them can be."""
    key, listed = options.assignment(text)
    try:
        numbers = sweeping.points(listed)
        if all(map(math.isfinite, numbers)):
            return key, [*numbers]
    except argparse.ArgumentTypeError:
        if key in LABELS or ":" in listed:
            raise
    if key in LABELS or listed.count(",") >= MOST_POINTS:
        raise argparse.ArgumentTypeError(f"must list 1 to {MOST_POINTS} finite values")
    return key, [word.strip() for word in listed.split(",")]


def text_of(value: Value) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"


class Plan:
    """`settings` has the modem's settings at each step."""

    def __init__(self, args: argparse.Namespace, settings: Any) -> None:
        self.key: str = args.step[0]
        self.values: list[Value] = args.step[1]
        self.bursts: int = args.bursts
        self.seed: int = args.seed
        self.total = self.bursts * len(self.values)
        if self.total > MOST_BURSTS:
            raise ValueError(f"{len(self.values)} steps of {self.bursts:,} bursts are more than "
                             f"the {MOST_BURSTS:,} that sequence numbers tell apart")
        known = [*LABELS, *(entry["key"] for entry in settings.info() if entry["live"])]
        if self.key not in known:
            raise ValueError(f"--step takes one of {', '.join(known)}, not '{self.key}'")
        self.settings = [self.changed(settings, value) for value in self.values]
        most = min(int(mccdma.transmitter(each).capacity()) for each in self.settings)
        self.packet_bytes: int = args.packet_bytes or (
            max(most, 1) if uplink_users(settings) else PACKET_BYTES)
        if self.packet_bytes > most:
            raise ValueError(f"this user's share of the slot holds {most} bytes, not "
                             f"{self.packet_bytes}: lower --packet-bytes, or raise slot")

    def changed(self, settings: Any, value: Value) -> Any:
        if self.key in GAINS:
            return settings
        if self.key != "level":
            return settings.changed({self.key: text_of(value)}).check()
        span = next(entry for entry in settings.info() if entry["key"] == "backoff")
        if not span["minimum"] <= -float(value) <= span["maximum"]:
            raise ValueError(f"a level must be {-span['maximum']:g} to {0 - span['minimum']:g} "
                             f"dBFS, not {text_of(value)}")
        return settings.changed({"backoff": text_of(0 - float(value))})

    def chips(self, index: int) -> int:
        """In a burst of this step."""
        return burst_length(Sender(self.settings[index], self.packet_bytes), sps=1)

    def slowest(self) -> Any:
        """The settings for a receiver, which is only as sensitive as its own preamble is long."""
        return self.settings[max(range(len(self.values)), key=self.chips)]

    def describe(self, index: int) -> str:
        return f"step {index + 1} of {len(self.values)}, {self.key}={text_of(self.values[index])}"
