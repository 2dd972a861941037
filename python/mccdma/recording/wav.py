# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads IQ WAV: each pair of audio channels is I and Q. The module `wave` knows too few kinds."""

import os
import re
import struct
from typing import IO

from .limits import MAX_CAPTURES
from .raw import REAL_VALUED, Capture, Recording, Stretch

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
DATATYPES = {(PCM, 1): "co8", (PCM, 2): "ci16_le", (PCM, 3): "ci24_le", (PCM, 4): "ci32_le",
             (FLOAT, 4): "cf32_le", (FLOAT, 8): "cf64_le"}
UNKNOWN_SIZE = 0xFFFFFFFF
MAX_CHUNKS = 1000  # before each data chunk
MAX_NOTE_BYTES = 1 << 16  # that are read of any other chunk
MAX_SLACK = 64  # bytes after the last chunk that are not worth a warning


def recognises(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def next_chunk(file: IO[bytes]) -> tuple[bytes, int, int] | None:
    """The name, start and size of the one at the file's position."""
    header = file.read(8)
    if len(header) < 8:
        return None
    return header[:4], file.tell(), int.from_bytes(header[4:], "little")


def data_size(file: IO[bytes], start: int, claimed: int, known: set[bytes]) -> int:
    """A killed recorder leaves 0, too much or an old size; after 4 GiB the field may have wrapped.

    So a size is believed only if the file ends there or another chunk follows. One of a `known`
    name may be cut off.
    """
    rest = os.fstat(file.fileno()).st_size - start
    for size in range(claimed, rest + 1, 1 << 32):
        after = file.seek(start + size + size % 2)
        name, _, length = next_chunk(file) or (b"", 0, 0)
        if size + size % 2 >= rest:
            return size
        if name in known or (name.strip().isalnum() and after + 8 + length <= start + rest):
            return size
    return rest


def walk(file: IO[bytes]) -> tuple[dict[bytes, bytes], list[tuple[int, int]], int]:
    """The chunks that describe, the start and size of each data chunk, and the bytes left over.
    A KiwiSDR writes a data chunk for every few hundred samples."""
    found: dict[bytes, bytes] = {}
    runs: list[tuple[int, int]] = []
    known, others, end = {b"data"}, 0, os.fstat(file.fileno()).st_size
    while others < MAX_CHUNKS and (chunk := next_chunk(file)):
        name, start, size = chunk
        if runs and (name == b"RIFF" or not name.strip().isalnum()
                     or (name not in known and start + size > end)):
            return found, runs, end - start + 8
        if name == b"data":
            if size == UNKNOWN_SIZE and b"ds64" in found:
                size = int.from_bytes(found[b"ds64"][8:16], "little")
            size, others = data_size(file, start, size, known), 0
            runs.append((start, size))
            if len(runs) > MAX_CAPTURES:
                raise ValueError(f"{file.name} has more than {MAX_CAPTURES:,} data chunks")
        else:
            others += 1
            known |= {name} if name.isalnum() else set()
            if name in (b"fmt ", b"ds64", b"auxi") and name not in found:
                found[name] = file.read(min(size, MAX_NOTE_BYTES))
        file.seek(start + size + size % 2)
    return found, runs, end - file.tell()


def describe(path: str) -> Recording:
    with open(path, "rb") as file:
        if not recognises(file.read(12)):
            raise ValueError(f"{path} is not a WAV file: it does not begin with RIFF or RF64")
        found, runs, left = walk(file)
    if not runs:
        raise ValueError(f"{path} has no data chunk among its first {MAX_CHUNKS:,}: "
                         "it is cut off or damaged")
    layout = found.get(b"fmt ", b"")
    if len(layout) < 16:
        raise ValueError(f"{path} has no format chunk before its data")
    kind, channels, rate, _, frame, bits = struct.unpack_from("<HHIIHH", layout)
    if kind == EXTENSIBLE:
        kind = int.from_bytes(layout[24:26], "little")
    if channels % 2 or not channels:
        raise ValueError(f"{path} is real-valued: its channel count is {channels}; {REAL_VALUED}")
    if kind in (PCM, FLOAT) and (frame % channels or bits > 8 * frame // channels):
        raise ValueError(f"{path} is damaged: {channels} channels of {bits} bits do not make "
                         f"frames of {frame} bytes")
    datatype = DATATYPES.get((kind, frame // channels))
    if not datatype:
        raise ValueError(f"{path} has WAV encoding {kind} with {bits} bits; it must be PCM of 8, "
                         "16, 24 or 32 bits, or float")
    capture = Capture(None, centre_frequency(found.get(b"auxi", b"")), float(rate) or None)
    recording = Recording(path, [path], datatype, channels // 2,
                          [Stretch(start, size, capture) for start, size in runs])
    if capture.frequency:
        recording.origins["frequency"] = "the file's auxi chunk"
    if left > MAX_SLACK:
        recording.warnings.append(f"ignored the last {left:,} bytes of {path}: they are damaged, "
                                  "or belong to another file")
    return recording


def centre_frequency(auxi: bytes) -> float | None:
    """Most SDR programs write two dates of 16 bytes and then the frequency. SDR Console writes XML,
    in UTF-16 or UTF-8."""
    if match := re.search(rb"""RadioCenterFreq\s*=\s*["'](\d{1,13}(\.\d{1,9})?)["']""",
                          auxi.replace(b"\0", b"")):
        return float(match[1]) or None
    if len(auxi) < 36 or not 1 <= int.from_bytes(auxi[2:4], "little") <= 12:
        return None
    return float(int.from_bytes(auxi[32:36], "little")) or None
