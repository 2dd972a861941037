# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that write recordings, with one input for each channel.

GNU Radio's own file blocks cannot tell their caller of a fault such as a full disk. These end the
flowgraph and leave the fault in `error`.
"""

import contextlib
import json
import os
import weakref
from typing import Any, Iterable

import numpy as np
import pmt
from gnuradio import gr

from ..mccdma_python import settings as make_settings
from ..keys import modem_values
from . import sigmf_writer, tags
from .limits import HIGHEST_RATE, LOWEST_RATE, MAX_CHANNELS
from .raw import Capture, RawWriter

WORK_DONE = -1
BUFFER_SAMPLES = 1 << 16  # enough to make the cost of calling Python small
BURST, SAMPLES, SEQUENCE = map(pmt.intern, ("burst", "samples", "sequence"))
# A flowgraph does not keep a Python block alive, and crashes if one goes.
_unfinished: set["Sink"] = set()


class Sink(gr.sync_block):
    """Hands samples to a writer, with the first input's `burst` tags and gr-uhd's tags."""

    def __init__(self, writer: RawWriter, channels: int) -> None:
        super().__init__("recording_sink", [np.complex64] * channels, None)
        self.error: OSError | None = None
        self.samples = 0
        self.bursts = 0
        self.paths = writer.paths
        self._writer = writer

    def work(self, inputs: list[Any], _outputs: list[Any]) -> int:
        count = len(inputs[0])
        try:
            self._mark(count)
            self._writer.write(inputs)
        except OSError as error:
            self._fail(error)
            return WORK_DONE
        self.samples += count
        return count

    def _fail(self, error: OSError) -> None:
        self.error = self.error or error

    def _mark(self, count: int) -> None:
        captures: dict[int, dict[str, Any]] = {} if self.samples else {0: {}}
        origin, exact = self.nitems_read(0) - self.samples, set()
        for key in tags.KEYS:
            for tag in self.get_tags_in_window(0, 0, count, pmt.intern(key)):
                captures.setdefault(tag.offset - origin, {})[key] = tag.value
                if key == "rx_time" and tags.EXACT_SOURCE in str(tag.srcid):
                    exact.add(tag.offset - origin)
        for tag in self.get_tags_in_window(0, 0, count, BURST):
            if burst := burst_from(tag.value):
                self._writer.mark_burst(tag.offset - origin, *burst)
                self.bursts += 1
        for start in sorted(captures):
            capture = tags.capture_from(captures[start])
            capture.exact = start in exact
            self._writer.mark_capture(start, capture)


def burst_from(value: Any) -> tuple[int, int] | None:
    """The length and sequence number, if the tag is the Transmitter's."""
    if not pmt.is_dict(value):
        return None
    samples = pmt.dict_ref(value, SAMPLES, pmt.PMT_NIL)
    sequence = pmt.dict_ref(value, SEQUENCE, pmt.PMT_NIL)
    if not pmt.is_integer(samples) or not pmt.is_integer(sequence):
        return None
    return pmt.to_long(samples), pmt.to_long(sequence)


class sigmf_sink(Sink):
    """Writes NAME.sigmf-meta and NAME.sigmf-data, or an archive if the name ends in .sigmf.

    rx_time, rx_freq and rx_rate tags start capture segments, and overrule `sample_rate` and
    `frequency`. `settings` lets `mccdma rx` decode the recording without options. An older
    recording is replaced when the first samples come. The files are finished whenever the
    flowgraph stops. `error` then holds the OSError that cut them short, if any.
    """

    def __init__(self, name: "str | os.PathLike[str]", channels: int = 1,
                 sample_rate: float | None = None, frequency: float | None = None,
                 settings: Any = None, datatype: str = "cf32_le") -> None:
        if not 1 <= channels <= MAX_CHANNELS:
            raise ValueError(f"channels must be 1 to {MAX_CHANNELS}, not {channels}")
        if not (LOWEST_RATE <= (sample_rate or 1) <= HIGHEST_RATE and abs(frequency or 0) <= 1e15):
            raise ValueError(f"sample_rate must be 0 or {LOWEST_RATE:g} to {HIGHEST_RATE:g}, "
                             "and frequency within 1e15 of 0")
        first = Capture(None, None if frequency is None else float(frequency),
                        float(sample_rate) if sample_rate else None)
        as_given = settings is None or isinstance(settings, dict)
        profile = settings if as_given else modem_values(make_settings(settings))
        writer = sigmf_writer.writer_for(os.fsdecode(name), datatype, channels, first, profile)
        super().__init__(writer.__enter__(), channels)
        weakref.finalize(self, writer.__exit__)
        self._saved = False
        _unfinished.add(self)

    def work(self, inputs: list[Any], outputs: list[Any]) -> int:
        count = super().work(inputs, outputs)
        if count > 0 and not self._saved:
            self._saved = True
            with contextlib.suppress(OSError):  # `stop` tries again
                self._writer.checkpoint()
        return count

    def stop(self) -> bool:
        try:
            if self.samples or not (self.error or any(map(os.path.exists, self.paths))):
                self._writer.commit()
        except OSError as error:
            self._fail(error)
        _unfinished.discard(self)
        return True

    def _annotate(self, annotations: Iterable[dict[str, Any]]) -> None:
        """Adds these to the finished recording."""
        assert isinstance(self._writer, sigmf_writer.PairWriter)
        try:
            for annotation in annotations:
                self._writer.annotations.append(json.dumps(annotation))
            self._writer.commit()
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        if not self.error:
            gr.logger("sigmf_sink").error(ascii(f"{error.filename}: {error.strerror}")[1:-1])
        super()._fail(error)
