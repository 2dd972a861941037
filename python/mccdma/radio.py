# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens gr-uhd's blocks, sets them up, and reads back what the device really did.

UHD replaces a value that it cannot reach with the nearest one and carries on. Here a frequency or
gain out of range is refused, and other substitutions are listed.
"""

import math
import time
from typing import Any, Callable

from gnuradio import uhd

from .device import LOCK_SECONDS, Device, Request, comes_true, hertz, one_of, reporting

GPSDO_SECONDS = 120.0  # its oven warms up, and its receiver finds the satellites
TRIAL_SECONDS = 0.15  # gr-uhd starts several channels by a command that is timed 0.1 s ahead
PORT_ALIASES = {"TX/RX": "TX/RX0", "RX2": "RX1"}  # as UHD has them for the X410
NEXT_PULSE = "pulse"
START_LEAD_SECONDS = 0.5  # for a flowgraph to start


class NotFound(OSError):
    """UHD's log may hold the reason, which its exception does not."""


class Usrp(Device):
    """`block` is a USRP Sink or a USRP Source."""

    kind = "USRP"
    keeps_time = marks_overflows = True

    def __init__(self, request: Request, transmit: bool,
                 tell: Callable[[str], None] = lambda line: None) -> None:
        super().__init__(request, transmit, tell)
        self.block = self._open()
        with reporting("set up the USRP"):
            self._choose_references()
            self.block.set_samp_rate(request.rate)
            for port in self.ports:
                self._tune(port)  # first, as the range of gains can depend on the frequency
                self._set_front_end(port)
        self._try_streaming()
        with reporting("set up the USRP"):
            self.block.set_samp_rate(request.rate)  # a new stream can change the master clock
            self.frequency = self.block.get_center_freq(0)
            self.gain = self.block.get_gain(0)
            self.antenna = self.block.get_antenna(0)
            self.rate = self.block.get_samp_rate()
            for port in self.ports:
                self._set_bandwidth(port)
            self.bandwidth = self.block.get_bandwidth(0)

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
        raise NotFound(f"found no USRP{f' that matches {device!r}' if device else ''}")

    def _choose_references(self) -> None:
        """Choosing a reference can unlock the device and undo its tuning, so one that is in effect,
        as after the other direction was opened, is left alone."""
        block, clock, pulse = self.block, self.request.clock_source, self.request.time_source
        for board in range(block.get_num_mboards()):
            if clock:
                clock = one_of("clock source", clock, block.get_clock_sources(board))
                if clock != block.get_clock_source(board):
                    block.set_clock_source(clock, board)
            if pulse:
                pulse = one_of("time source", pulse, block.get_time_sources(board))
                if pulse != block.get_time_source(board):
                    block.set_time_source(pulse, board)
            self._await_reference(board)

    def _await_reference(self, board: int) -> None:
        def locked() -> bool:
            return bool(self.block.get_mboard_sensor("ref_locked", board).to_bool())

        source = self.block.get_clock_source(board)
        if (source == "internal" or "ref_locked" not in self.block.get_mboard_sensor_names(board)
                or locked()):
            return
        seconds, suspect = LOCK_SECONDS, "the 10 MHz reference"
        if source == "gpsdo":
            seconds, suspect = GPSDO_SECONDS, "that one is fitted, and its antenna"
            self.tell(f"waiting up to {seconds:g} s for the USRP to lock to its GPSDO")
        if not comes_true(locked, seconds):
            raise OSError(f"the USRP does not lock to the {source} clock source; check {suspect}")

    def gain_range(self, port: int) -> tuple[float, float]:
        span = self.block.get_gain_range(port)
        return span.start(), span.stop()

    def set_gain(self, gain: float) -> None:
        with reporting("set the USRP's gain"):
            for port in self.ports:
                self.block.set_gain(self.gain_in_db(gain, port), port)
            self.gain = self.block.get_gain(0)

    def _set_front_end(self, port: int) -> None:
        self.block.set_gain(self.gain_in_db(self.request.gain, port), port)
        if name := self.request.antenna:
            names = self.block.get_antennas(port)
            if name.upper() not in names and PORT_ALIASES.get(name.upper()) in names:
                name = PORT_ALIASES[name.upper()]
            self.block.set_antenna(one_of(f"{self.side} antenna", name, names), port)

    def _set_bandwidth(self, port: int) -> None:
        """UHD leaves the filter wide open. It is centred on the oscillator, and half as wide again
        as the rate keeps its droop out of the signal."""
        span, width = self.block.get_bandwidth_range(port), self.request.bandwidth
        low, high = span.start(), span.stop()
        if width is None:
            width = min(max(1.5 * self.rate + 2 * abs(self.request.lo_offset or 0), low), high)
        if not low <= width <= high:
            allowed = f"is fixed at {hertz(low)}" if low == high else (
                f"must be {hertz(low)} to {hertz(high)}")
            raise ValueError(f"the {self.side} bandwidth {allowed} on this USRP, not "
                             f"{hertz(width)}")
        if low < high:
            self.block.set_bandwidth(width, port)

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
        if "lo_locked" in block.get_sensor_names(port) and not comes_true(
                lambda: block.get_sensor("lo_locked", port).to_bool(), LOCK_SECONDS):
            raise OSError(f"the USRP's {self.side} oscillator does not lock at {hertz(wanted)}")

    def _try_streaming(self) -> None:
        """A block that fails to start inside a flowgraph hangs it. This sends no samples."""
        with reporting(f"{self.side} on channel {','.join(map(str, self.request.channels))}"):
            self.block.start()
            if not self.transmit:
                self.block.stop()
            if not self.transmit and len(self.ports) > 1:
                # Were the clock zeroed before the start has run, it would block the next one.
                time.sleep(TRIAL_SECONDS)
                self.block.stop()

    def _time_source(self) -> str:
        """The source of pulses that was asked for, or nothing if they are the device's own."""
        name = (self.request.time_source or "").lower()
        return "" if name in ("none", "internal") else name

    def _await_satellites(self) -> bool:
        def fixed() -> bool:
            return bool(self.block.get_mboard_sensor("gps_locked", 0).to_bool())

        if "gps_locked" not in self.block.get_mboard_sensor_names(0):
            return False
        if not fixed():
            self.tell(f"waiting up to {GPSDO_SECONDS:g} s for the GPSDO to find satellites")
        if not comes_true(fixed, GPSDO_SECONDS):
            self.tell("the GPSDO found no satellites, so the USRP's time starts at 0; check the "
                      "GPS antenna")
            return False
        return True

    def _await_pulse(self) -> None:
        last = self.block.get_time_last_pps().get_real_secs()
        if not comes_true(lambda: self.block.get_time_last_pps().get_real_secs() != last,
                          LOCK_SECONDS):
            raise OSError("the USRP gets no pulse from its GPSDO")

    def _set_gps_time(self) -> None:
        """The sensor names the last pulse, in seconds since 1970. A host that stalls may set the
        wrong pulse, so this goes on until the two agree."""
        for _ in range(5):
            self._await_pulse()
            time.sleep(0.2)  # for the GPSDO to report that pulse
            seconds = self.block.get_mboard_sensor("gps_time", 0).to_int()
            if abs(self.block.get_time_last_pps().get_real_secs() - seconds) < 1e-4:
                return
            self.block.set_time_next_pps(uhd.time_spec(seconds + 1.0))
        raise OSError("the USRP does not take its GPSDO's time")

    def align_clocks(self) -> None:
        """Gives all channels one time: a GPSDO's, or else 0, from now or from a pulse of the time
        source."""
        with reporting("set the USRP's time"):
            if self._time_source() == "gpsdo" and self._await_satellites():
                self._set_gps_time()
            elif self._time_source():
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

    def refuse_port_of(self, sender: Device) -> None:
        """A connector cannot receive while it sends. The CAL ports are paths inside the radio."""
        sending = {(channel, sender.block.get_antenna(port))
                   for port, channel in enumerate(sender.request.channels)}
        for port, channel in enumerate(self.request.channels):
            name = self.block.get_antenna(port)
            if (channel, name) in sending and not name.startswith("CAL"):
                others = [other for other in self.block.get_antennas(port)
                          if other.startswith("RX")]
                raise ValueError(f"the USRP cannot receive on {name} while it sends there"
                                 + "".join(f"; receive on {other}" for other in others[:1]))
