# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of samples: how they are named, described, read and written.

`find` and `Source` read one; `writer_for` and `Sink` write one. Only this package knows formats.
"""

import os

from . import sigmf
from .raw import RawWriter, Recording
from .streams import BUFFER_SAMPLES, Sink, Source

__all__ = ["BUFFER_SAMPLES", "FORMATS", "Recording", "Sink", "Source", "find", "writer_for"]

FORMATS = ("sigmf", "cf32")
CF32_EXTENSIONS = (".cf32", ".fc32", ".cfile", ".raw")


def find(name: str, format: str | None = None) -> Recording:
    """Describes the recording that a user means by `name`, without reading its samples."""
    if format is None:
        if name.lower().endswith(CF32_EXTENSIONS) and os.path.exists(name):
            format = "cf32"
        elif name.endswith(sigmf.EXTENSIONS) or any(map(os.path.exists, sigmf.paths(name))):
            format = "sigmf"
        elif name == "-" or os.path.exists(name):
            raise ValueError(f"cannot tell the format of {name}: there is no {name}{sigmf.META}; "
                             "for raw samples give --format cf32")
        else:
            raise ValueError(f"no recording {name}: neither it nor {name}{sigmf.META} exists")
    return sigmf.describe(name) if format == "sigmf" else Recording(name, [name])


def writer_for(name: str, format: str | None, channels: int, settings: dict[str, str]) -> RawWriter:
    """Nothing is created until the writer is entered as a context."""
    stream = name == "-" or (
        os.path.exists(name) and not os.path.isfile(name) and not os.path.isdir(name))
    if format == "cf32" or (format is None and (stream or name.lower().endswith(CF32_EXTENSIONS))):
        return RawWriter([name])
    if stream or os.path.basename(name) in ("", ".", ".."):
        raise ValueError(f"a SigMF recording is two files and needs a name for them, not {name}")
    return sigmf.Writer(name, channels, settings)
