# SPDX-License-Identifier: GPL-3.0-or-later
"""The two halves of a flowgraph on a radio. Each knows when it is over, and what went wrong."""

import argparse
import math
import time
from typing import Any

import pmt
from gnuradio import blocks, gr, mccdma

from .. import recording
from ..device import Device, hertz
from . import flowgraph, options
from .console import Result, count
from .downlink import Sources
from .live_reception import LiveReception

ENDLESS = 2**63
BUFFER_SECONDS = 0.3  # rides out a busy host; must exceed LEAD_SECONDS
LEAD_SECONDS = 0.25  # from making a timed burst to sending it; two receive channels start in 0.1 s
SETTLING_SECONDS = 1e-4  # of padding
LINGER_SECONDS = 2.0  # for reports on the last bursts, which some devices never send
STALL_SECONDS = 5.0
FEEDBACK_WINDOW = 4  # bursts; twice as many if they are timed, as each window then waits its lead


class DeviceClock:
    """A virtual radio's clock falls behind a busy host's, and the bursts that it holds with it."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self._reading = device.now()
        self._offset = time.monotonic() - self._reading
        self._idle_polls = 0
        self._lag = 0.0

    def fallen_behind(self) -> float | None:
        """Its reading, if it has lost much since it last gave one. A stalled host cannot cause
        this, as the host's clock is read first."""
        host, reading = time.monotonic(), self.device.now()
        lag = host - self._offset - reading
        if lag < self._lag + LEAD_SECONDS / 5:
            return None
        self._lag = lag
        return reading

    def has_passed(self, host_time: float) -> bool:
        """Whether it has run as long as the host's had at that time, or has stopped."""
        earlier, self._reading = self._reading, self.device.now()
        self._idle_polls = self._idle_polls + 1 if self._reading == earlier else 0
        return (self._reading + self._offset > host_time
                or self._idle_polls * flowgraph.POLL_SECONDS > STALL_SECONDS)


class Watched:
    """One direction of a radio, and what went wrong with it."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.buffer_samples = max(round(BUFFER_SECONDS * device.rate), recording.BUFFER_SAMPLES)
        self.error = ""
        self._position = self._idle_polls = 0

    def watch(self, position: int, expected_to_move: bool) -> None:
        """A radio's block whose thread has died tells nobody. Only its samples stop."""
        idle = expected_to_move and position == self._position
        self._position, self._idle_polls = position, self._idle_polls + 1 if idle else 0
        if self._idle_polls * flowgraph.POLL_SECONDS > STALL_SECONDS:
            self.fail(position)

    def fail(self, position: int) -> None:
        verb = "taking" if self.device.transmit else "delivering"
        self.error = (f"the {self.device.kind} stopped {verb} samples after {position:,}; check "
                      "its connection, or set GR_CONF_LOG_LOG_LEVEL=error to see the reason")

    def describe(self, result: Result, faults: str) -> None:
        device, key = self.device, "tx" if self.device.transmit else "rx"
        channels = device.request.channels
        result.fields.setdefault("radio", {})[key] = {
            "frequency": device.frequency, "rate": device.rate,
            "requested_rate": device.request.rate, "gain": device.gain,
            "bandwidth": device.bandwidth, "antenna": device.antenna, "channels": channels}
        result.summary += [
            f"{key} radio  {hertz(device.frequency)}, {hertz(device.rate, 'S/s')}, gain "
            f"{device.gain:g} dB, {device.antenna} of channel {','.join(map(str, channels))}",
            f"{key} faults {faults}"]
        result.error = result.error or self.error


class Half(Watched):
    """Samples pass a gate on each channel. Closing it lets the blocks behind finish their work,
    which stopping the flowgraph would not."""

    def __init__(self, device: Device, limit: int = ENDLESS) -> None:
        super().__init__(device)
        self.gates = [blocks.head(gr.sizeof_gr_complex, limit) for _ in device.ports]

    def close(self) -> None:
        for gate in self.gates:
            gate.set_length(0)


class Sending(Half):
    """Sends what a file packet source gives in `passes`, of which 0 means no end. Channels
    beyond the transmitter's antennas send a copy, or zeros with `mute_spare`."""

    def __init__(self, graph: gr.top_block, device: Device, source: Any, settings: Any,
                 padding: int | None, passes: int = 1, mute_spare: bool = False) -> None:
        super().__init__(device)
        self.source = source
        self.packets: int = source.stats()["packets"]
        self.total = self.packets * passes
        if padding is None:
            chips = math.ceil(SETTLING_SECONDS * device.rate / int(settings.get("sps")))
            padding = max(chips, options.PADDING)
        self.transmitter = mccdma.transmitter(settings, "tagged", padding=padding)
        self.transmitter.set_min_output_buffer(self.buffer_samples)
        self.timed = False
        self._started = self._busy = time.monotonic()
        self._clock: DeviceClock | None = None

        source.set_linger(True)
        sources = source if isinstance(source, Sources) else Sources([source])
        sources.connect(graph, self.transmitter)
        antennas = int(settings.get("tx_antennas"))
        for port, gate in enumerate(self.gates):
            mute = [blocks.multiply_const_cc(0)] if mute_spare and port >= antennas else []
            graph.connect((self.transmitter, port % antennas), *mute, gate, (device.block, port))
        if device.keeps_time:
            graph.msg_connect(device.block, "async_msgs", self.transmitter, "async_msgs")

    def time_bursts(self, start: float | None = None) -> None:
        """The first goes at `start` on the device's clock, or else soon. Only a time aligns
        channels, or follows a time source. Otherwise bursts are better off without: they cannot
        be late."""
        if not self.device.keeps_time:
            return
        rate, now = self.device.rate, self.device.now()
        if start is None:
            start = math.ceil((now + LEAD_SECONDS) * rate) / rate
            self.transmitter.schedule(start, rate, lead=LEAD_SECONDS)
        else:
            self.transmitter.schedule(start, rate)  # a lead could move it without a word
        self.timed = True
        self._started = time.monotonic() + start - now
        self._clock = DeviceClock(self.device)

    def close_loop(self, graph: gr.top_block, receiver: Any, feedback_age: int) -> None:
        """Call this after `time_bursts`. Without a window, feedback would be as old as the
        buffers are long."""
        graph.msg_connect(receiver, "feedback", self.transmitter, "feedback")
        self.transmitter.set_feedback_window(min(FEEDBACK_WINDOW * (1 + self.timed), feedback_age))

    def samples(self) -> int:
        return int(self.device.block.nitems_read(0))

    def bursts(self) -> int:
        """Those that the radio took. While some wait, it is reckoned from their mean length."""
        made = self.transmitter.stats()["bursts"]
        return int(made * self.samples() // max(self.transmitter.nitems_written(0), 1))

    def fraction(self) -> float | None:
        return self.bursts() / self.total if self.total else None

    def faults(self) -> dict[str, int]:
        counts = self.transmitter.stats()
        return {key: counts[key] for key in ("underflows", "late_bursts", "sequence_errors")}

    def list_faults(self) -> str:
        if not self.device.keeps_time:
            return "underflows not counted"
        return ", ".join(count(number, key[:-1].replace("_", " "))
                         for key, number in self.faults().items())

    def report_clock(self, reading: float) -> None:
        """The transmitter reckons by the host's clock, and would leave ever longer gaps."""
        seconds = pmt.make_tuple(pmt.from_uint64(int(reading)), pmt.from_double(reading % 1))
        report = pmt.dict_add(pmt.make_dict(), pmt.intern("clock"), seconds)
        self.transmitter._post(pmt.intern("async_msgs"), pmt.cons(pmt.PMT_NIL, report))

    def over(self) -> bool:
        """The last burst has left the antenna, or none will."""
        taken, now = self.samples(), time.monotonic()
        if self.device.keeps_time and not self._clock:
            self._clock = DeviceClock(self.device)
        if self.timed and self._clock and (reading := self._clock.fallen_behind()) is not None:
            self.report_clock(reading)
        waiting = taken < self.transmitter.nitems_written(0)
        self.watch(taken, waiting)
        if self.error or self.source.error():
            return True
        if waiting or not self.total or self.transmitter.stats()["bursts"] < self.total:
            self._busy = now
            return False
        counts = self.transmitter.stats()
        reported = counts["acknowledged"] + counts["late_bursts"]
        earliest = self._started + taken / self.device.rate  # a device may buffer many seconds
        if reported >= self.total:
            return now > earliest
        latest = max(self._busy, earliest) + LINGER_SECONDS
        return now > latest and (not self._clock or self._clock.has_passed(latest))

    def close(self) -> None:
        self.source.set_linger(False)
        super().close()

    def amend(self, result: Result) -> Result:
        faults, limited = self.faults(), self.transmitter.stats()["limited"]
        result.fields.update(faults, bursts=self.bursts(), limited=limited, timed=self.timed)
        if not self.device.keeps_time:
            result.fields.update(dict.fromkeys(faults))
        result.error = result.error or self.source.error()
        self.describe(result, f"{self.list_faults()}, {count(limited, 'sample')} limited")
        if any(faults.values()):
            result.warnings.append(f"the host did not keep up with the USRP: {self.list_faults()}; "
                                   "lower --rate, or use tx --repeat")
        return result


class Listening(Half):
    """Receives until the file is whole, or as --timeout, --duration and --keep-listening say.
    Channels beyond the receiver's antennas are dropped."""

    def __init__(self, graph: gr.top_block, device: Device, settings: Any,
                 args: argparse.Namespace) -> None:
        duration = getattr(args, "duration", None)
        self.limit = math.ceil(duration * device.rate) if duration else ENDLESS
        super().__init__(device, self.limit)

        device.block.set_min_output_buffer(self.buffer_samples)
        for port, gate in enumerate(self.gates):
            gate.set_min_output_buffer(recording.BUFFER_SAMPLES)
            graph.connect((device.block, port), gate)
        heard = self.gates[:int(settings.get("rx_antennas"))]
        for spare in self.gates[len(heard):]:
            graph.connect(spare, blocks.null_sink(gr.sizeof_gr_complex))
        self.reception = LiveReception(graph, heard, settings, args, device.rate, device.frequency)

    def samples(self) -> int:
        return self.reception.samples()

    def status(self) -> tuple[float | None, str]:
        overflows = self.reception.receiver.stats()["overflows"]
        counted = f", {count(overflows, 'overflow')}" if self.device.marks_overflows else ""
        return None, self.reception.status() + counted

    def failed(self) -> bool:
        return bool(self.error) or self.reception.failed()

    def over(self) -> bool:
        samples, reception = self.samples(), self.reception
        self.watch(samples, True)
        reception.advance(samples / self.device.rate)
        reception.warn_of_faults()
        return (self.failed() or reception.timed_out or samples >= self.limit
                or reception.satisfied())

    def close(self) -> None:
        self.reception.close()
        super().close()

    def result(self, run: flowgraph.Run, sent: dict[str, int] | None = None) -> Result:
        if run.ended_early and not self.failed() and not self.over():
            self.fail(self.samples())
        return self.amend(self.reception.result(run, sent))

    def amend(self, result: Result) -> Result:
        """Adds the radio and its faults to a result that has the receiver's statistics."""
        fields = result.fields
        level = "" if fields["power_db"] is None else f"; level {fields['power_db']:.1f} dBFS"
        lost = (f"{count(fields['overflows'], 'overflow')}, "
                f"{count(fields['lost_samples'], 'sample')} lost")
        if not self.device.marks_overflows:
            lost = "overflows not counted"
            fields.update(overflows=None, lost_samples=None)
        self.describe(result, f"{lost}, {fields['clipped']:,} clipped{level}")
        return self.reception.describe_recording(result)


class Loop:
    """Both halves on one radio."""

    def __init__(self, sending: Sending, listening: Listening) -> None:
        self.sending = sending
        self.listening = listening
        self._last_sample = math.inf

    def over(self) -> bool:
        received = self.listening.over()
        if self._last_sample == math.inf and self.sending.over():
            self.sending.close()
            # The end of the last burst may still be in any buffer on the way.
            self._last_sample = self.listening.samples() + 2 * self.listening.buffer_samples
        sent = self._last_sample < math.inf
        return (self.listening.failed() or (sent and received)
                or self.listening.samples() > self._last_sample)

    def close(self) -> None:
        self.sending.close()
        self.listening.close()
