# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that play recordings, with one output for each channel."""

import math
import os
import select
import stat
import weakref
from fractions import Fraction
from typing import Any, Iterator

import pmt
from gnuradio import gr

from ..mccdma_python import sample_bytes, sample_reader
from . import formats, tags
from .likely_format import likely_format
from .limits import HIGHEST_RATE, LOWEST_RATE, MAX_CHANNELS
from .raw import Capture, Recording

Name = str | os.PathLike[str]


class recording_source(gr.hier_block2):
    """Plays a recording of any known format as complex floats, with full scale at 1.0.

    format          one of `recording.FORMATS`; by default the name or the contents tell
    channels        needed for raw samples; for other formats it must agree with the file
    sample_rate     resamples to this rate
    recording_rate  the recording's rate, if it has none or a wrong one
    frequency       moves this radio frequency to 0 Hz, from the recording's centre frequency
    shift           adds this many Hz to every frequency
    bandwidth       in Hz, that resampling must keep; by default 80% of the lower rate
    passband        a filter keeps this share of the output's rate, about 0 Hz; 0 for no filter
    recording_frequency  the recording's centre frequency, if it has none or a wrong one

    The start, gaps and retunes are marked with rx_time, rx_freq and rx_rate tags, as far as the
    recording knows them. A recording without a rate is taken to be at `sample_rate`.
    """

    def __init__(self, name: Name | Recording, format: str | None = None,
                 channels: int | None = None, sample_rate: float | None = None,
                 recording_rate: float | None = None, frequency: float | None = None,
                 shift: float = 0.0, repeat: bool = False, bandwidth: float = 0.0,
                 passband: float = 0.0, recording_frequency: float | None = None) -> None:
        found = name if isinstance(name, Recording) else formats.find(os.fsdecode(name), format)
        if recording_frequency is not None:
            found = found.stating(frequency=float(recording_frequency))
        if channels and found.channels not in (None, channels):
            raise ValueError(f"{found.paths[-1]} has {found.channels} channels, not {channels}")
        for rate in (sample_rate, recording_rate):
            if rate and not LOWEST_RATE <= rate <= HIGHEST_RATE:
                raise ValueError(f"a sample rate must be {LOWEST_RATE:g} to {HIGHEST_RATE:g}, "
                                 f"not {rate}")
        channels = channels or found.channels or 1
        if not 1 <= channels <= MAX_CHANNELS:
            raise ValueError(f"{found.paths[-1]} must have 1 to {MAX_CHANNELS} channels, "
                             f"not {channels}")
        plan = Plan(found, channels, recording_rate, sample_rate, frequency, shift)

        resampler = None
        if plan.rate and sample_rate and not math.isclose(plan.rate, sample_rate, rel_tol=1e-9):
            from .resampler import Resampler  # gnuradio.filter is slow to import
            resampler = Resampler(plan.rate, sample_rate, bandwidth)
        stages: list[Any] = [resampler] if resampler else []
        tail = resampler.tail if resampler else 0
        if passband:
            from .resampler import ChannelFilter
            stages.append(ChannelFilter(passband))
            tail += math.ceil(stages[-1].tail * (resampler.step if resampler else 1))
        with open(os.dup(0) if found.data_path == "-" else found.data_path, "rb", 0) as file:
            status = os.fstat(file.fileno())
            reader = sample_reader(file.fileno(), found.datatype, channels, plan.stretches(),
                                   tail, repeat)
            pipe = None if stat.S_ISREG(status.st_mode) else os.dup(file.fileno())
        if pipe is not None:
            weakref.finalize(self, os.close, pipe)
        if repeat and len(plan.shifts) > 1:
            raise ValueError("a recording that retunes cannot both repeat and follow a frequency")

        super().__init__("recording_source", gr.io_signature(0, 0, 0),
                         gr.io_signature(channels, channels, gr.sizeof_gr_complex))
        self.recording, self.channels, self.sample_rate = found, channels, sample_rate or plan.rate
        self.shifts, self.delay = plan.shifts, resampler.delay if resampler else 0.0
        self._reader, self._size, self._pipe = reader, status.st_size, pipe
        for channel in range(channels):
            chain = rotators(plan.shifts) + [block for stage in stages for block in stage.blocks()]
            self.connect((reader, channel), *chain, (self, channel))
        if not isinstance(name, Recording):  # the command does its own telling
            log_remarks(found, bool(recording_rate))

    def fraction(self) -> float | None:
        """How much has been played; None for a pipe."""
        return self._reader.position() / self._size if self._size else None

    def is_pipe(self) -> bool:
        """A socket or a device counts as one."""
        return self._pipe is not None

    def is_waiting(self) -> bool:
        """Whether it reads a pipe that is open and empty."""
        return self._pipe is not None and not select.select([self._pipe], [], [], 0)[0]

    def finish(self) -> None:
        """Ends the stream when a pipe next has nothing to give."""
        self._reader.to_basic_block()._post(pmt.intern("system"),
                                            pmt.cons(pmt.intern("done"), pmt.from_long(1)))

    @property
    def error(self) -> OSError | None:
        """What ended the stream early."""
        number = self._reader.fault()
        return OSError(number, os.strerror(number), self.recording.data_path) if number else None


class sigmf_source(recording_source):
    """Plays a SigMF pair or archive, named by any file or the bare name; see recording_source."""

    def __init__(self, name: Name, channels: int | None = None, **options: Any) -> None:
        super().__init__(name, "sigmf", channels, **options)


class Plan:
    """Works out what the reader reads and tags, and how far each part is shifted."""

    def __init__(self, found: Recording, channels: int, rate: float | None, wanted: float | None,
                 frequency: float | None, shift: float) -> None:
        self.found, self.frequency, self.shift = found, frequency, shift
        self.frame = channels * sample_bytes(found.datatype)
        self.rate = rate or found.sample_rate or wanted
        self.stated, self.wanted = rate, wanted
        self.shifts: list[tuple[int, float]] = []  # from this sample on, cycles a sample
        if frequency is not None and found.frequency is None:
            raise ValueError(f"{found.paths[-1]} does not give its centre frequency; "
                             "state the shift instead")

    def offset(self, centre: float | None) -> float:
        """The shift in Hz of samples that were taken at this centre frequency."""
        if self.frequency is None or centre is None:
            return self.shift
        return self.shift + centre - self.frequency

    def shift_from(self, sample: int, hertz: float) -> None:
        if hertz and not self.rate:
            raise ValueError(f"{self.found.paths[-1]} does not give its sample rate, "
                             "which a shift in Hz needs")
        cycles = hertz / (self.rate or 1)
        if not abs(cycles) <= 0.5:
            raise ValueError(f"cannot shift by {hertz:g} Hz: {self.found.paths[-1]} reaches only "
                             f"{(self.rate or 0) / 2:g} Hz from its centre")
        if not self.shifts or cycles != self.shifts[-1][1]:
            self.shifts.append((sample, cycles))

    def stretches(self) -> Iterator[tuple[int, int | None, list[tuple[str, Any]], str]]:
        """Tags only what is news: a receiver behind a resampler could take a time for a gap."""
        position = total = sample = 0
        centre = self.found.frequency
        told = Capture()  # with the time at which the next sample is due
        for stretch in self.found.stretches:
            time, rate = stretch.capture.time, stretch.capture.sample_rate
            if self.wanted and rate != self.found.sample_rate:
                raise ValueError(f"cannot resample {self.found.paths[-1]}: its rate changes")
            centre = centre if stretch.capture.frequency is None else stretch.capture.frequency
            self.shift_from(sample, self.offset(centre))
            now = Capture(time, None if centre is None else centre - self.offset(centre),
                          self.wanted or self.stated or rate)
            if time is None or (rate and told.time is not None
                                and abs(time - told.time) * rate < 0.5):
                now.time = None
            news = now.time is not None or (now.frequency, now.sample_rate) != (
                told.frequency, told.sample_rate)
            start = max(stretch.start, position) if stretch.size != 0 else position
            yield (start - position, stretch.size, tags.tags_from(now) if news else [],
                   f"recorded {tags.EXACT_SOURCE}" if stretch.capture.exact else "")

            total += stretch.size or 0
            count = total // self.frame - sample
            position, sample = start + (stretch.size or 0), sample + count
            time = told.time if time is None else time
            told = Capture(time + count / Fraction(rate) if rate and time is not None else None,
                           now.frequency, now.sample_rate)


def log_remarks(found: Recording, rate_overruled: bool) -> None:
    lines = found.remarks(rate_overruled)
    if likely := likely_format(found):
        lines.append(f"the samples look like {likely}, but are read as {found.datatype}")
    for line in lines:
        gr.logger("recording_source").warn(ascii(line)[1:-1])


def rotators(shifts: list[tuple[int, float]]) -> list[Any]:
    """A rotator that follows these shifts, or none if all are 0."""
    if not any(cycles for _, cycles in shifts):
        return []
    from gnuradio import blocks  # slow to import
    rotator = blocks.rotator_cc(math.tau * shifts[0][1])
    for sample, cycles in shifts[1:]:
        command = pmt.to_pmt({"inc": math.tau * cycles})
        rotator.to_basic_block()._post(
            pmt.intern("cmd"), pmt.dict_add(command, pmt.intern("offset"), pmt.from_uint64(sample)))
    return [rotator]
