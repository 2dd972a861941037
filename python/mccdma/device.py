# SPDX-License-Identifier: GPL-3.0-or-later
"""What the command asks of a radio, whichever library drives it.

All faults are ValueError or OSError with one line of text.
"""

import contextlib
import math
import re
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Callable, Iterator

LOCK_SECONDS = 3.0


@dataclass
class Request:
    """Frequencies are in hertz. The gain is in dB, or a share of the range such as "40%". None
    leaves the choice to the device, except that the gain is then the lowest for sending and the
    middle of the range for receiving, and that the analogue bandwidth fits the rate."""

    device: str
    frequency: float
    rate: float
    channels: list[int]
    gain: float | str | None = None
    antenna: str | None = None
    lo_offset: float | None = None
    clock_source: str | None = None
    time_source: str | None = None
    bandwidth: float | None = None


def hertz(value: float, unit: str = "Hz") -> str:
    power = min(max(int(math.log10(abs(value) or 1) // 3), 0), 3)
    return f"{value / 1000**power:.10g} {['', 'k', 'M', 'G'][power]}{unit}"


@contextlib.contextmanager
def reporting(action: str) -> Iterator[None]:
    """A driver's exceptions reach Python as RuntimeError, of several lines with class names."""
    try:
        yield
    except RuntimeError as error:
        reason = re.sub(r"^(\w+Error: )+", "", " ".join(str(error).split()))
        raise OSError(f"cannot {action}: {reason}") from error


def one_of(name: str, value: str, choices: list[str]) -> str:
    for choice in choices:
        if choice.lower() == value.lower():
            return choice
    raise ValueError(f"the {name} must be one of {', '.join(choices)}, not '{value}'")


def comes_true(condition: Callable[[], Any], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.02)
    return True


class Device(ABC):
    """One direction of a radio. `block` takes bursts by their `packet_len` tags, or gives samples,
    on each of `ports`. `rate`, `frequency`, `gain`, `bandwidth` and `antenna` are those in effect.
    `tell` gets a line about each long wait."""

    kind = "radio"  # in messages
    keeps_time = False  # it can time bursts, and reports on them
    marks_overflows = False  # by rx_time tags
    block: Any
    rate: float
    frequency: float
    gain: float
    bandwidth: float
    antenna: str

    def __init__(self, request: Request, transmit: bool, tell: Callable[[str], None]) -> None:
        self.request = request
        self.tell = tell
        self.transmit = transmit
        self.side = "transmit" if transmit else "receive"
        self.ports = range(len(request.channels))

    def gain_in_db(self, gain: float | str | None, port: int = 0) -> float:
        """Takes a gain as a Request has it, and refuses one out of range."""
        low, high = self.gain_range(port)
        if gain is None:
            gain = "0%" if self.transmit else "50%"
        if isinstance(gain, str):
            return min(low + (high - low) * float(gain.removesuffix("%")) / 100, high)
        if not low <= gain <= high:
            raise ValueError(f"the {self.side} gain must be {low:g} to {high:g} dB on this "
                             f"{self.kind}, not {gain:g}; a share such as 40% suits any")
        return gain

    @abstractmethod
    def gain_range(self, port: int) -> tuple[float, float]:
        """In dB, at the frequency in effect."""

    @abstractmethod
    def set_gain(self, gain: float) -> None:
        """Of every port, at once: samples that are still on their way get it too."""

    def align_clocks(self) -> None:
        """Gives all channels one time, if it `keeps_time`."""

    def now(self) -> float:
        raise OSError(f"cannot read this {self.kind}'s time")

    @abstractmethod
    def refuse_port_of(self, sender: "Device") -> None:
        """Raises if it cannot receive while `sender`, its other direction, sends."""

    def substitutions(self) -> list[str]:
        lines = []
        if not math.isclose(self.rate, self.request.rate, rel_tol=1e-7):
            lines.append(f"the {self.kind} cannot {self.side} at "
                         f"{hertz(self.request.rate, 'S/s')} and uses {hertz(self.rate, 'S/s')}; "
                         f"give the other end --rate {self.rate:.10g}")
        if abs(self.frequency - self.request.frequency) > 10:
            lines.append(f"the {self.kind} cannot {self.side} at {hertz(self.request.frequency)} "
                         f"and uses {hertz(self.frequency)}")
        return lines
