# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells from the bytes alone whether samples are being read in the wrong format, or are damaged."""

import math
import os
from typing import Any

import numpy as np

from .raw import DATATYPES, Recording

INTEGERS = {"cs16": ("<i2", 0.0), "cs8": ("i1", 0.0), "cu8": ("u1", 127.5)}  # with their zero
PIECES, PIECE_BYTES = 8, 1 << 14
LEAST_VALUES, LEAST_KINDS = 256, 8  # a constant fits any format
RANDOM_BITS = 7.9  # a byte; nothing is known of data that needs more
MARGIN_BITS = 0.15
CLIPPED_SHARE = 1e-3


def some_bytes(found: Recording) -> bytes:
    """Pieces from all over the recording, each of whole samples in any format."""
    step = max(found.size() // PIECES // 8 * 8, PIECE_BYTES)
    with open(found.data_path, "rb") as file:
        data = b"".join(os.pread(file.fileno(), stretch.size or 0, stretch.start)
                        for piece in range(PIECES)
                        for stretch in found.part(piece * step, PIECE_BYTES).stretches)
    return data[:len(data) // 8 * 8]


def are_floats(data: bytes) -> bool:
    """Integers that are read as floats have exponents all over the range."""
    exponents = np.frombuffer(data, "<u4") >> 23 & 0xFF
    sane = np.count_nonzero((127 - 50 < exponents) & (exponents < 127 + 17))
    return bool(sane > 0.9 * np.count_nonzero(np.frombuffer(data, "<u4")))


def bits_per_byte(values: Any, zero: float) -> float:
    """What they would take to store, if they were Gaussian. Silence is left out, since one format's
    zero is another's full scale, and real clipping would pass for it."""
    centred = values.astype(float) - zero
    loud = centred[abs(centred) > 1]
    if len(loud) < LEAST_VALUES:
        return math.inf
    return float(math.log2(2 * math.pi * math.e * np.mean(loud ** 2)) / 2 / values.itemsize)


def has_high_and_low_bytes(data: bytes) -> bool:
    """In 8-bit formats the even and odd bytes are I and Q, which are alike."""
    less, more = sorted(np.frombuffer(data, "i1").reshape(-1, 2).std(axis=0))
    return bool(more > 1.2 * less)


def readable_format(found: Recording) -> str | None:
    """Its raw format, if it has one and can be read twice."""
    if found.data_path == "-" or not os.path.isfile(found.data_path):
        return None
    return next((name for name in DATATYPES if DATATYPES[name] == found.datatype), None)


def is_damaged(found: Recording) -> bool:
    """Whether pieces of it are clipped, or hold values that are not finite."""
    given = readable_format(found)
    data = some_bytes(found) if given else b""
    if not given or not data:
        return False
    if given == "cf32":
        sizes = abs(np.frombuffer(data, "<f4"))
        return bool(not np.isfinite(sizes).all()
                    or sizes.max() <= 1.01 and np.mean(sizes >= 0.99) > CLIPPED_SHARE)
    values = np.frombuffer(data, INTEGERS[given][0])
    limits = np.iinfo(values.dtype)
    return bool(np.mean((values <= limits.min + 1) | (values == limits.max)) > CLIPPED_SHARE)


def likely_format(found: Recording) -> str | None:
    """A raw format that suits the bytes clearly better than the recording's own, if any."""
    given = readable_format(found)
    if not given:
        return None
    data = some_bytes(found)
    if len(np.unique(np.frombuffer(data, "<u4"))) < LEAST_KINDS:
        return None
    if are_floats(data):
        return None if given == "cf32" else "cf32"
    bits = {name: bits_per_byte(np.frombuffer(data, dtype), zero)
            for name, (dtype, zero) in INTEGERS.items()}
    if given != "cs16" and not has_high_and_low_bytes(data):
        del bits["cs16"]
    best = min(bits, key=bits.__getitem__)
    own = bits.get(given, 8.0)
    return best if bits[best] < min(RANDOM_BITS, own - MARGIN_BITS) and own < math.inf else None
