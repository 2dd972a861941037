# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens gr-uhd's blocks, sets them up, and reads back what the device really did.

UHD replaces a value that it cannot reach with the nearest one and carries on. Here a frequency or
gain out of range is refused, and other substitutions are listed. All faults are ValueError or
OSError with one line of text.
"""

import contextlib
import math
import re
import time
from dataclasses import dataclass
from typing import Any, Callable, Iterator

from gnuradio import uhd

LOCK_SECONDS = 3.0
NEXT_PULSE = "pulse"
START_LEAD_SECONDS = 0.5  # for a flowgraph to start


@dataclass
class Request:
    """Frequencies are in hertz. None leaves the choice to the device, except for the gain: that is
    then the lowest for sending, and the middle of the range for receiving."""

    device: str
    frequency: float
    rate: float
    channels: list[int]
    gain: float | None = None
    antenna: str | None = None
    lo_offset: float | None = None
    clock_source: str | None = None
    time_source: str | None = None


def hertz(value: float, unit: str = "Hz") -> str:
    power = min(max(int(math.log10(abs(value) or 1) // 3), 0), 3)
    return f"{value / 1000**power:.10g} {['', 'k', 'M', 'G'][power]}{unit}"


@contextlib.contextmanager
def reporting(action: str) -> Iterator[None]:
    """UHD's exceptions reach Python as RuntimeError, of several lines and with class names."""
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


def await_lock(read: Callable[[], Any], complaint: str) -> None:
    deadline = time.monotonic() + LOCK_SECONDS
    while not read().to_bool():
        if time.monotonic() > deadline:
            raise OSError(complaint)
        time.sleep(0.02)


class Usrp:
    """One direction of a radio. `block` is a USRP Sink that takes bursts by their `packet_len`
    tags, or a USRP Source. `rate`, `frequency`, `gain` and `antenna` are those in effect."""

    def __init__(self, request: Request, transmit: bool) -> None:
        self.request = request
        self.transmit = transmit
        self.side = "transmit" if transmit else "receive"
        self.ports = range(len(request.channels))
        self.block = self._open()
        with reporting("set up the USRP"):
            self._choose_references()
            self.block.set_samp_rate(request.rate)
            for port in self.ports:
                self._set_front_end(port)
                self._tune(port)
        self._try_streaming()
        with reporting("set up the USRP"):
            self.block.set_samp_rate(request.rate)  # a new stream can change the master clock
            self.frequency: float = self.block.get_center_freq(0)
            self.gain: float = self.block.get_gain(0)
            self.antenna: str = self.block.get_antenna(0)
            self.rate: float = self.block.get_samp_rate()

    def _open(self) -> Any:
        """gr-uhd can crash on a channel that does not exist, so channel 0 is asked first."""
        first, wanted = self._make_block([0]), self.request.channels
        if wanted == [0]:
            return first
        with reporting("count the USRP's channels"):
            present = sum(len(first.get_subdev_spec(board).split())
                          for board in range(first.get_num_mboards()))
        if len(wanted) > present:
            raise ValueError(f"the USRP has too few {self.side} channels: {present}, for "
                             f"{len(wanted)} antennas")
        if max(wanted) >= present:
            raise ValueError(f"the USRP has no {self.side} channel {max(wanted)}, only "
                             + ",".join(map(str, range(present))))
        return self._make_block(wanted)

    def _make_block(self, channels: list[int]) -> Any:
        device, stream = self.request.device, uhd.stream_args(cpu_format="fc32", channels=channels)
        with reporting("open the USRP"):
            try:
                if self.transmit:
                    return uhd.usrp_sink(device, stream, "packet_len")
                return uhd.usrp_source(device, stream)
            except RuntimeError as error:
                if "No devices found" not in str(error):
                    raise
        raise OSError(f"found no USRP{f' that matches {device!r}' if device else ''}; check its "
                      "power and cable, and what uhd_find_devices says")

    def _choose_references(self) -> None:
        block, clock, pulse = self.block, self.request.clock_source, self.request.time_source
        for board in range(block.get_num_mboards()):
            if clock:
                block.set_clock_source(
                    one_of("clock source", clock, block.get_clock_sources(board)), board)
            if pulse:
                block.set_time_source(
                    one_of("time source", pulse, block.get_time_sources(board)), board)
            if (block.get_clock_source(board) != "internal"
                    and "ref_locked" in block.get_mboard_sensor_names(board)):
                await_lock(lambda: block.get_mboard_sensor("ref_locked", board),
                           f"the USRP does not lock to the {block.get_clock_source(board)} clock "
                           "source; check the 10 MHz reference")

    def _set_front_end(self, port: int) -> None:
        span, gain = self.block.get_gain_range(port), self.request.gain
        if gain is None:
            gain = span.start() if self.transmit else (span.start() + span.stop()) / 2
        if not span.start() <= gain <= span.stop():
            raise ValueError(f"the {self.side} gain must be {span.start():g} to {span.stop():g} dB "
                             f"on this USRP, not {gain:g}")
        self.block.set_gain(gain, port)
        if self.request.antenna:
            self.block.set_antenna(one_of(f"{self.side} antenna", self.request.antenna,
                                          self.block.get_antennas(port)), port)

    def _tune(self, port: int) -> None:
        block, wanted, offset = self.block, self.request.frequency, self.request.lo_offset
        span = block.get_freq_range(port)
        if not span.start() <= wanted <= span.stop():
            raise ValueError(f"the frequency must be {hertz(span.start())} to {hertz(span.stop())} "
                             f"on this USRP, not {hertz(wanted)}")
        block.set_center_freq(
            uhd.tune_request(wanted, offset) if offset else uhd.tune_request(wanted), port)
        reached = block.get_center_freq(port)
        if abs(reached - wanted) > self.request.rate / 100:
            raise ValueError(f"the USRP tunes to {hertz(reached)} when asked for {hertz(wanted)}"
                             + ("; try a smaller LO offset" if offset else ""))
        if "lo_locked" in block.get_sensor_names(port):
            await_lock(lambda: block.get_sensor("lo_locked", port),
                       f"the USRP's {self.side} oscillator does not lock at {hertz(wanted)}")

    def _try_streaming(self) -> None:
        """A block that fails to start inside a flowgraph hangs it. This sends no samples."""
        with reporting(f"{self.side} on channel {','.join(map(str, self.request.channels))}"):
            self.block.start()
            if not self.transmit:
                self.block.stop()

    def _time_source(self) -> str:
        """The source of pulses that was asked for, or nothing if they are the device's own."""
        name = (self.request.time_source or "").lower()
        return "" if name in ("none", "internal") else name

    def align_clocks(self) -> None:
        """Gives all channels one time: 0, from now or from a pulse of the time source."""
        with reporting("set the USRP's time"):
            if self._time_source():
                self.block.set_time_unknown_pps(uhd.time_spec(0.0))
            elif len(self.ports) > 1:
                self.block.set_time_now(uhd.time_spec(0.0), uhd.ALL_MBOARDS)

    def now(self) -> float:
        with reporting("read the USRP's time"):
            return float(self.block.get_time_now().get_real_secs())

    def start_at(self, when: float | str) -> float:
        """Call this after `align_clocks`, just before the flowgraph starts. `when` is NEXT_PULSE
        or seconds on the device's clock, and comes back as the latter. A source will start then;
        a sink's first burst is for the caller to schedule."""
        now = self.now()
        with reporting("set the USRP's start time"):
            if when != NEXT_PULSE:
                start = float(when)
            elif self._time_source():
                pulse = self.block.get_time_last_pps().get_real_secs()
                start = pulse + math.ceil(now + START_LEAD_SECONDS - pulse)
            else:
                raise ValueError("starting at a pulse needs a time source, such as external or "
                                 "gpsdo")
            if start < now + START_LEAD_SECONDS:
                raise ValueError(f"cannot start at {start:.15g} s: the USRP's clock reads "
                                 f"{now:.3f} s, and starting takes {START_LEAD_SECONDS:g} s")
            if not self.transmit:
                self.block.set_start_time(uhd.time_spec(start))
        return start

    def substitutions(self) -> list[str]:
        lines = []
        if not math.isclose(self.rate, self.request.rate, rel_tol=1e-7):
            lines.append(f"the USRP cannot {self.side} at {hertz(self.request.rate, 'S/s')} and "
                         f"uses {hertz(self.rate, 'S/s')}; the other end must use that too")
        if abs(self.frequency - self.request.frequency) > 10:
            lines.append(f"the USRP cannot {self.side} at {hertz(self.request.frequency)} and "
                         f"uses {hertz(self.frequency)}")
        return lines
