# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses a format from a name, a file's first bytes or the user's word."""

import os

from . import file_meta, names, raw, sigmf, sigmf_writer, wav
from .draft import is_stream
from .raw import Capture, RawWriter, Recording

DESCRIBED = {"sigmf": sigmf.describe, "wav": wav.describe, "file-meta": file_meta.describe}
FORMATS = (*DESCRIBED, *raw.DATATYPES)
WRITTEN_FORMATS = ("sigmf", *raw.DATATYPES)
RAW_CHOICES = "--format " + "|".join(raw.DATATYPES)


def first_bytes(path: str) -> bytes:
    if not os.path.isfile(path):
        return b""
    with open(path, "rb") as file:
        return file.read(file_meta.HEADER_BYTES)


def format_of(name: str) -> str:
    if name == "-":
        raise ValueError(f"cannot tell the format of standard input; give {RAW_CHOICES}")
    if name.endswith(sigmf.EXTENSIONS + sigmf.COMPRESSED):
        return "sigmf"
    if wav.recognises(first_bytes(name)):
        return "wav"
    if any(file_meta.recognises(first_bytes(path)) for path in (name, name + file_meta.DETACHED)):
        return "file-meta"
    by_extension = "wav" if name.lower().endswith(".wav") else raw.format_by_extension(name)
    if by_extension and os.path.exists(name):
        return by_extension
    if any(map(os.path.exists, sigmf.paths(name))):
        return "sigmf"
    if os.path.exists(name):
        raise ValueError(f"cannot tell the format of {name}: there is no {name}{sigmf.META}; "
                         f"for raw samples give {RAW_CHOICES}")
    raise ValueError(f"no recording {name}: neither it nor {name}{sigmf.META} exists")


def find(name: str, format: str | None = None) -> Recording:
    """Describes the recording that a user means by `name`, without reading its samples."""
    format = format or format_of(name)
    if format in raw.DATATYPES:
        return completed_by_name(Recording(name, [name], raw.DATATYPES[format]))
    if format not in DESCRIBED:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, not '{format}'")
    if is_stream(name) and not os.path.isfile(name):
        raise ValueError(f"{format} must be read from a file; a pipe needs {RAW_CHOICES}")
    found = DESCRIBED[format](name)
    return found if format == "sigmf" else completed_by_name(found)


def completed_by_name(found: Recording) -> Recording:
    """What the file itself says comes first."""
    named = names.capture_from(found.data_path)
    for key in ("frequency", "sample_rate"):
        if getattr(found, key) is None and getattr(named, key) is not None:
            found = found.stating(**{key: getattr(named, key)})
            found.origins[key] = "the file's name"
    return found


def writer_for(name: str, format: str | None, channels: int, settings: dict[str, str] | None,
               sample_rate: float | None = None, frequency: float | None = None) -> RawWriter:
    """Nothing is created until the writer is entered as a context."""
    if format is None and name.lower().endswith(".wav"):
        raise ValueError(f"cannot write WAV; give another name, or {RAW_CHOICES}")
    format = format or raw.format_by_extension(name) or (
        "cf32" if is_stream(name) else "sigmf")
    if format in raw.DATATYPES:
        return RawWriter([name], raw.DATATYPES[format])
    if format != "sigmf":
        raise ValueError(f"cannot write {format}, only {', '.join(WRITTEN_FORMATS)}")
    return sigmf_writer.writer_for(name, "cf32_le", channels, Capture(None, frequency, sample_rate),
                                   settings)
