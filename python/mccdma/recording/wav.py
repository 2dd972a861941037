# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads IQ WAV: each pair of audio channels is I and Q. The module `wave` knows too few kinds."""

import itertools
import os
import struct
from typing import IO, Iterator

from .raw import REAL_VALUED, Capture, Recording, Stretch

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
DATATYPES = {(PCM, 1): "co8", (PCM, 2): "ci16_le", (PCM, 3): "ci24_le", (PCM, 4): "ci32_le",
             (FLOAT, 4): "cf32_le", (FLOAT, 8): "cf64_le"}
UNKNOWN_SIZE = 0xFFFFFFFF
MAX_CHUNKS = 1000  # up to the data


def recognises(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def chunks(file: IO[bytes]) -> Iterator[tuple[bytes, int, int]]:
    """The name, start and size of each, from the file's position on."""
    while len(header := file.read(8)) == 8:
        name, size = struct.unpack("<4sI", header)
        start = file.tell()
        yield name, start, size
        file.seek(start + size + size % 2)


def data_size(file: IO[bytes], start: int, claimed: int) -> int:
    """A killed recorder leaves 0, too much or an old size; after 4 GiB the field may have wrapped.

    So a size is believed only if the file ends there or another chunk follows.
    """
    rest = file.seek(0, os.SEEK_END) - start
    for size in range(claimed, rest + 1, 1 << 32):
        after = file.seek(start + size + size % 2)
        name, _, length = next(chunks(file), (b"", 0, 0))
        if size + size % 2 >= rest:
            return size
        if name.strip().isalnum() and after + 8 + length <= start + rest:
            return size
    return rest


def describe(path: str) -> Recording:
    with open(path, "rb") as file:
        if not recognises(file.read(12)):
            raise ValueError(f"{path} is not a WAV file: it does not begin with RIFF or RF64")
        found = {}
        for name, start, size in itertools.islice(chunks(file), MAX_CHUNKS):
            if name == b"data":
                break
            if name in (b"fmt ", b"ds64", b"auxi"):
                found[name] = file.read(min(size, 40))
        else:
            raise ValueError(f"{path} has no data chunk among its first {MAX_CHUNKS:,}: "
                             "it is cut off or damaged")
        if size == UNKNOWN_SIZE and b"ds64" in found:
            size = int.from_bytes(found[b"ds64"][8:16], "little")
        size = data_size(file, start, size)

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
    return Recording(path, [path], datatype, channels // 2, [Stretch(start, size, capture)])


def centre_frequency(auxi: bytes) -> float | None:
    """SDR programs write two dates of 16 bytes and then the frequency; some write XML instead."""
    if len(auxi) < 36 or not 1 <= int.from_bytes(auxi[2:4], "little") <= 12:
        return None
    return float(int.from_bytes(auxi[32:36], "little")) or None
