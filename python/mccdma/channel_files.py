# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes measured channels, whose format is in docs/reference/channel-models.md.

`numpy.load` would allocate whatever a header asks for. Here an array's type and size are checked
before any of it is unpacked, and nothing is unpickled.
"""

import hashlib
import io
import math
import os
import stat
import tokenize
import zipfile
import zlib
from typing import Any, NamedTuple

import numpy as np

VERSION = 1
# As in mccdma/sounding.h.
LIMITS = {"bursts": 1 << 16, "receive antennas": 8, "streams": 8, "taps": 256}
MOST_GAINS = 1 << 23
MOST_BYTES = 16 * MOST_GAINS + (2 << 20)  # all gains as complex doubles, and the other arrays
MOST_ARRAYS = 64
MOST_HEADER_BYTES = 4096
PERIODS = (16, 1e12)
DAMAGE = (zipfile.BadZipFile, zlib.error, tokenize.TokenError, ValueError, TypeError, LookupError,
          SyntaxError, EOFError, OverflowError, MemoryError, RuntimeError)


class Channel(NamedTuple):
    taps: Any
    period: float
    name: bytes  # the digest, a space and the absolute path


class Refusal(Exception):
    """A fault that has words of its own."""


def encode(taps: Any, period: float, **notes: Any) -> bytes:
    data = io.BytesIO()
    np.savez(data, version=VERSION, taps=taps, period=float(period), **notes)
    return data.getvalue()


def check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != len(LIMITS):
        raise Refusal(f"taps must have the 4 axes burst, receive antenna, stream and tap, not "
                      f"{len(shape)}")
    for size, (noun, most) in zip(shape, LIMITS.items()):
        if not 1 <= size <= most:
            raise Refusal(f"it must have 1 to {most:,} {noun}, not {size:,}")
    if math.prod(shape) > MOST_GAINS:
        raise Refusal(f"it must have at most {MOST_GAINS:,} gains, not {math.prod(shape):,}")


def array(archive: zipfile.ZipFile, name: str, default: float | None = None) -> Any:
    """The taps, or with a `default` a single real number."""
    if f"{name}.npy" not in archive.namelist():
        if default is None:
            raise Refusal(f"it has no array named {name}")
        return default
    entry = archive.getinfo(f"{name}.npy")
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Refusal("it must be stored or deflated, as NumPy does")
    with archive.open(entry) as member:
        head = io.BytesIO(member.read(MOST_HEADER_BYTES))
        npy: Any = np.lib.format
        shape, fortran, dtype = (npy.read_array_header_1_0 if npy.read_magic(head) == (1, 0) else
                                 npy.read_array_header_2_0)(head)
        if dtype.kind not in ("iufc" if default is None else "iuf") or dtype.itemsize > 16:
            raise Refusal(f"{name} must hold plain numbers; objects and pickles are never loaded")
        if default is None:
            check_shape(shape)
        elif shape != ():
            raise Refusal(f"{name} must be one number")
        size = math.prod(shape) * dtype.itemsize
        if entry.file_size != head.tell() + size:
            raise Refusal(f"{name} does not have the size that its header gives")
        data = head.read() + member.read(size)
    return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran else "C")


def decode(data: bytes) -> tuple[Any, float]:
    if data.count(b"PK\x01\x02") > MOST_ARRAYS:  # zipfile would first list them all
        raise Refusal(f"it must have at most {MOST_ARRAYS} arrays")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if (version := float(array(archive, "version", VERSION))) != VERSION:
            raise Refusal(f"its version is {version:g}, and this release reads {VERSION}")
        period = float(array(archive, "period", 0))
        with np.errstate(all="ignore"):
            taps = np.ascontiguousarray(array(archive, "taps"), np.complex64)
    if period != 0 and not PERIODS[0] <= period <= PERIODS[1]:
        raise Refusal(f"period must be 0, or {PERIODS[0]} to {PERIODS[1]:g} chips, not {period:g}")
    if not np.isfinite(taps).all() or not taps.any():
        raise Refusal("taps must be finite, and not all 0")
    return taps, period


def read(name: str | os.PathLike[str]) -> Channel:
    path = os.fsdecode(name)
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise Refusal("it is not a regular file")
        if status.st_size > MOST_BYTES:
            raise Refusal(f"it is over {MOST_BYTES >> 20} MiB")
        with open(path, "rb") as file:
            data = file.read(status.st_size)
        taps, period = decode(data)
    except Refusal as error:
        raise ValueError(f"cannot replay the channel {path}: {error}") from None
    except OSError as error:
        raise ValueError(f"cannot replay the channel {path}: {error.strerror}") from error
    except DAMAGE as error:
        raise ValueError(f"cannot replay the channel {path}: it is not a .npz file, or is "
                         "damaged") from error
    digest = hashlib.sha256(data).hexdigest().encode()
    return Channel(taps, period, digest + b" " + os.fsencode(os.path.abspath(path)))
