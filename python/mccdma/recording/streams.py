# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that move a recording's samples, with one port for each channel.

GNU Radio's own file blocks cannot tell their caller of a fault such as a full disk. These end the
flowgraph and leave the fault in `error`.
"""

import os
import select
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .draft import blaming
from .raw import RawWriter

SAMPLE = np.dtype("<c8")
WORK_DONE = -1
BUFFER_SAMPLES = 1 << 16  # enough to make the cost of calling Python small


class Source(gr.sync_block):
    """Reads a file or a pipe; `-` is standard input. A cut-off last sample is left out."""

    def __init__(self, path: str, channels: int) -> None:
        super().__init__("recording_source", None, [np.complex64] * channels)
        self.set_min_output_buffer(BUFFER_SAMPLES)
        self.error: OSError | None = None
        self._path = path
        self._file = open(os.dup(0) if path == "-" else path, "rb", buffering=0)
        self._size = os.fstat(self._file.fileno()).st_size
        self._done = 0
        self._frames = np.empty((BUFFER_SAMPLES, channels), SAMPLE)
        self._bytes = self._frames.data.cast("B")
        self._held = 0  # bytes of an incomplete frame, at the front

    def fraction(self) -> float | None:
        return self._done / self._size if self._size else None

    def work(self, _inputs: list[Any], outputs: list[Any]) -> int:
        frame = self._frames.strides[0]
        try:
            with blaming(self._path):
                # Returning now and then lets the flowgraph be stopped while a pipe is silent.
                if not select.select([self._file], [], [], 0.1)[0]:
                    return 0
                size = self._file.readinto(self._bytes[self._held:len(outputs[0]) * frame])
        except OSError as error:
            self.error = error
            return WORK_DONE
        if not size:
            return 0 if size is None else WORK_DONE
        self._done += size
        count, self._held = divmod(self._held + size, frame)
        for channel, output in enumerate(outputs):
            output[:count] = self._frames[:count, channel]
        self._bytes[:self._held] = self._bytes[count * frame:count * frame + self._held]
        return count


class Sink(gr.sync_block):
    """Hands samples, and the transmitter's `burst` tags, to a writer."""

    def __init__(self, writer: RawWriter, channels: int) -> None:
        super().__init__("recording_sink", [np.complex64] * channels, None)
        self.error: OSError | None = None
        self.samples = 0
        self.bursts = 0
        self._writer = writer
        self._key = pmt.intern("burst")

    def work(self, inputs: list[Any], _outputs: list[Any]) -> int:
        count = len(inputs[0])
        try:
            for tag in self.get_tags_in_window(0, 0, count, self._key):
                self._writer.mark_burst(tag.offset, number_in(tag.value, "samples"),
                                        number_in(tag.value, "sequence"))
                self.bursts += 1
            self._writer.write(np.stack(inputs, axis=1).astype(SAMPLE, copy=False).data)
        except OSError as error:
            self.error = error
            return WORK_DONE
        self.samples += count
        return count


def number_in(entries: Any, key: str) -> int:
    return int(pmt.to_long(pmt.dict_ref(entries, pmt.intern(key), pmt.PMT_NIL)))
