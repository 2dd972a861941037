# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of samples: how they are named, described, read and written.

`find` and `recording_source` read one; `writer_for` and `Sink` write one. Only this package knows
formats.
"""

from .formats import FORMATS, WRITTEN_FORMATS, find, writer_for
from .raw import Recording
from .sink import BUFFER_SAMPLES, Sink, sigmf_sink
from .source import recording_source, sigmf_source

__all__ = ["BUFFER_SAMPLES", "FORMATS", "WRITTEN_FORMATS", "Recording", "Sink", "find",
           "recording_source", "sigmf_sink", "sigmf_source", "writer_for"]
