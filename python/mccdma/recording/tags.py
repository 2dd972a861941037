# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns gr-uhd's rx_time, rx_freq and rx_rate tags into captures, and back."""

from fractions import Fraction
from typing import Any

import pmt

from .limits import HIGHEST_RATE, LOWEST_RATE
from .raw import Capture

KEYS = ("rx_time", "rx_freq", "rx_rate")
# As in gr-mccdma/modem/stream_clock.cc.
EXACT_SOURCE = "usrp_source"  # in the srcid of times that count samples
USUAL_JITTER, JITTER_MARGIN = 250e-6, 4


def number_from(value: Any) -> float | None:
    if value is None or not (pmt.is_real(value) or pmt.is_integer(value) or pmt.is_uint64(value)):
        return None
    number = float(pmt.to_python(value))
    return number if abs(number) <= 1e15 else None


def time_from(value: Any) -> Fraction | None:
    parts = [value]
    if value is not None and pmt.is_tuple(value) and pmt.length(value) == 2:
        parts = [pmt.tuple_ref(value, 0), pmt.tuple_ref(value, 1)]
    elif value is not None and pmt.is_pair(value):
        parts = [pmt.car(value), pmt.cdr(value)]
    numbers = [Fraction(number) for number in map(number_from, parts) if number is not None]
    time = sum(numbers, Fraction(0))
    return time if len(numbers) == len(parts) and 0 <= time < 1e15 else None


def capture_from(tags: dict[str, Any]) -> Capture:
    """A value of the wrong kind, or out of range, counts as not given."""
    rate = number_from(tags.get("rx_rate")) or 0
    return Capture(time_from(tags.get("rx_time")), number_from(tags.get("rx_freq")),
                   rate if LOWEST_RATE <= rate <= HIGHEST_RATE else None)


def tags_from(capture: Capture) -> list[tuple[str, Any]]:
    numbers = {"rx_freq": capture.frequency, "rx_rate": capture.sample_rate}
    tags = [(key, pmt.from_double(value)) for key, value in numbers.items() if value is not None]
    if capture.time is not None and 0 <= capture.time < 1e15:
        tags.append(("rx_time", pmt.make_tuple(pmt.from_uint64(capture.time // 1),
                                               pmt.from_double(float(capture.time % 1)))))
    return tags
