# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens any radio that SoapySDR knows through gr-soapy, and sets it up.

gr-soapy neither times bursts nor passes on what the radio says of them. It opens channels from 0
only, throws for a rate that the radio does not list, and ignores a gain out of range.
"""

import math
import re
from typing import Any, Callable

from gnuradio import soapy

from . import soapy_blocks
from .device import LOCK_SECONDS, Device, Request, comes_true, hertz, one_of, reporting

MAX_FACTOR = 64

Spans = list[tuple[float, float]]


def spans(ranges: list[Any]) -> Spans:
    return [(each.minimum(), each.maximum()) for each in ranges]


def nearest(wanted: float, allowed: Spans) -> float:
    return min((min(max(wanted, low), high) for low, high in allowed),
               key=lambda value: abs(value - wanted), default=wanted)


def choose_rate(wanted: float, lo_offset: float, allowed: Spans) -> tuple[float, int]:
    """The radio's rate, and how many of its samples make one of the modem's. That is the least
    whole number which the radio can do and which leaves room for the offset. Failing that, it is
    the least that leaves room, with the nearest rate."""
    least = math.ceil(1 + 2 * abs(lo_offset) / wanted)
    for factor in range(least, MAX_FACTOR + 1):
        if math.isclose(rate := nearest(factor * wanted, allowed), factor * wanted):
            return rate, factor
    rate = nearest(least * wanted, allowed)
    if least > MAX_FACTOR or (lo_offset and rate < wanted + 2 * abs(lo_offset)):
        raise ValueError(f"the radio has no sample rate for {hertz(wanted, 'S/s')} with an LO "
                         f"offset of {hertz(lo_offset)}; try a smaller offset")
    return rate, least


class Soapy(Device):
    """The host does what the radio cannot: see soapy_blocks."""

    def __init__(self, request: Request, transmit: bool,
                 tell: Callable[[str], None] = lambda line: None) -> None:
        super().__init__(request, transmit, tell)
        if request.channels != list(self.ports):
            raise ValueError("gr-soapy takes --channels only in order from 0, not "
                             + ",".join(map(str, request.channels)))
        self.device = device = self._open()
        offset = request.lo_offset or 0.0
        with reporting("set up the radio"):
            self._choose_reference()
            rate, factor = choose_rate(request.rate, offset, spans(device.get_sample_rate_range(0)))
            for port in self.ports:
                device.set_sample_rate(port, rate)
                self._tune(port, request.frequency + offset)
                self._set_front_end(port)
                self._set_bandwidth(port, 1.5 * rate / factor + 2 * abs(offset))
        # A block that fails to start inside a flowgraph hangs it. This sends no samples.
        with reporting(f"{self.side} on channel {','.join(map(str, request.channels))}"):
            device.start()
            device.stop()
        with reporting("set up the radio"):
            rate = device.get_sample_rate(0)
            self.rate, self.frequency = rate / factor, device.get_frequency(0) - offset
            self.gain, self.antenna = device.get_gain(0), device.get_antenna(0)
            self.bandwidth = device.get_bandwidth(0)
            self.marks_overflows = factor == 1 and device.has_hardware_time("")
        self.block = device
        if transmit or factor > 1:
            wrap = soapy_blocks.Sink if transmit else soapy_blocks.Source
            self.block = wrap(device, len(self.ports), factor, offset / rate)

    def _open(self) -> Any:
        name, make = self.request.device, soapy.sink if self.transmit else soapy.source
        with reporting("open the radio"):
            try:
                return make(name, "fc32", len(self.ports), "", "", [""], [""])
            except (RuntimeError, ValueError) as error:
                if present := re.search(r"Only\s+(\d+) channels", str(error)):
                    raise ValueError(
                        f"the radio cannot {self.side}" if present[1] == "0" else
                        f"the radio has too few {self.side} channels: {present[1]}, for "
                        f"{len(self.ports)} antennas") from error
                if not re.search("no match|no driver|No devices found", str(error)):
                    raise
        raise OSError(f"found no radio{f' that matches {name!r}' if name else ''}; check its "
                      "cable, that its SoapySDR module is installed, and what SoapySDRUtil --find "
                      "says")

    def _choose_reference(self) -> None:
        device, clock = self.device, self.request.clock_source
        if not clock:
            return
        if not device.list_clock_sources():
            raise ValueError("this radio takes no --clock-source")
        clock = one_of("clock source", clock, device.list_clock_sources())
        if clock != device.get_clock_source():
            device.set_clock_source(clock)
        if clock != "internal" and "ref_locked" in device.list_sensors() and not comes_true(
                lambda: device.read_sensor("ref_locked") in (True, "true"), LOCK_SECONDS):
            raise OSError(f"the radio does not lock to the {clock} clock source")

    def _tune(self, port: int, wanted: float) -> None:
        allowed = spans(self.device.get_frequency_range(port))
        if nearest(wanted, allowed) != wanted:
            choices = " or ".join(f"{hertz(low)} to {hertz(high)}" for low, high in allowed)
            raise ValueError(f"the frequency must be {choices} on this radio, not {hertz(wanted)}")
        self.device.set_frequency(port, wanted)
        if abs((reached := self.device.get_frequency(port)) - wanted) > self.request.rate / 100:
            raise ValueError(f"the radio tunes to {hertz(reached)} when asked for {hertz(wanted)}")

    def _set_front_end(self, port: int) -> None:
        device = self.device
        if self.request.antenna:
            device.set_antenna(port, one_of(f"{self.side} antenna", self.request.antenna,
                                            device.list_antennas(port)))
        if not self.transmit and device.has_gain_mode(port):
            device.set_gain_mode(port, False)  # it would move within a burst
        device.set_gain(port, self.gain_in_db(self.request.gain, port))

    def gain_range(self, port: int) -> tuple[float, float]:
        span = self.device.get_gain_range(port)
        return span.minimum(), span.maximum()

    def set_gain(self, gain: float) -> None:
        with reporting("set the radio's gain"):
            for port in self.ports:
                self.device.set_gain(port, self.gain_in_db(gain, port))
            self.gain = self.device.get_gain(0)

    def _set_bandwidth(self, port: int, needed: float) -> None:
        """A radio may have only a few filters, of which the next wider one is taken."""
        allowed, asked = spans(self.device.get_bandwidth_range(port)), self.request.bandwidth
        widest = max((high for _, high in allowed), default=0)
        if asked is not None and asked > widest:
            raise ValueError(f"the {self.side} bandwidth must be at most {hertz(widest)} on this "
                             f"radio, not {hertz(asked)}" if widest else
                             "this radio takes no --bandwidth")
        if widest:
            width = min(asked or needed, widest)
            self.device.set_bandwidth(
                port, nearest(width, [span for span in allowed if span[1] >= width]))

    def refuse_port_of(self, sender: Device) -> None:
        if self.antenna == sender.antenna == "TX/RX":
            raise ValueError("the radio cannot receive on TX/RX while it sends there")
