# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads what GNU Radio's File Meta Sink writes: segments of samples, each with a header that
stands before it or, if detached, in NAME.hdr. A header is two serialised PMT dictionaries."""

import itertools
import math
import os
import statistics
from dataclasses import dataclass
from fractions import Fraction
from typing import IO, Any, Iterator

import pmt

from . import serialised
from .limits import HIGHEST_RATE, LOWEST_RATE, MAX_CAPTURES, shown_name
from .raw import REAL_VALUED, Capture, Recording, Stretch
from .tags import capture_from

DETACHED = ".hdr"
HEADER_BYTES = 149
MAX_EXTRA_BYTES = 1 << 24
# By gr::blocks::gr_file_types, with the size of a complex sample.
DATATYPES = {0: ("ci8", 2), 1: ("ci16_le", 4), 2: ("ci32_le", 8), 3: ("ci32_le", 8),
             5: ("cf32_le", 8), 6: ("cf64_le", 16)}
INTERLEAVED = (0, 1)
LEAST_RESAMPLING = 0.01  # a host's clock is off by less


@dataclass
class Header:
    layout: tuple[int, bool, int]  # type, whether complex, item size
    size: int  # of the samples, in bytes
    capture: Capture


def recognises(start: bytes) -> bool:
    return all(key in start[:HEADER_BYTES] for key in (b"\0\4strt", b"\0\7rx_rate"))


def entries_of(data: bytes) -> dict[str, Any]:
    serialised.check(data)
    items = pmt.dict_items(pmt.deserialize_str(data))
    pairs = (pmt.nth(index, items) for index in range(pmt.length(items)))
    return {str(pmt.car(pair)): pmt.cdr(pair) for pair in pairs}


def read_header(file: IO[bytes]) -> Header | None:
    """None if no whole header stands at the file's position."""
    at, start = file.tell(), file.read(HEADER_BYTES)
    if len(start) < HEADER_BYTES or not recognises(start):
        return None
    try:
        entries = entries_of(start)
        kind, is_complex, item, size, length = (
            pmt.to_python(entries[key]) for key in ("type", "cplx", "size", "bytes", "strt"))
        if not 0 <= length - HEADER_BYTES <= MAX_EXTRA_BYTES:
            raise ValueError(f"its length is {length}")
        if size < 0:
            raise ValueError(f"it claims {size} bytes of samples")
        extra = file.read(length - HEADER_BYTES)
        if len(extra) < length - HEADER_BYTES:
            return None
        capture = capture_from({**(entries_of(extra) if extra else {}), **entries})
        return Header((int(kind), bool(is_complex), int(item)), int(size), capture)
    except (KeyError, TypeError, ValueError, RuntimeError, OverflowError) as error:
        raise ValueError(f"{file.name}: the header at byte {at} is damaged: "
                         + shown_name(str(error))) from error


def datatype_of(path: str, header: Header) -> tuple[str, int]:
    """With the channel count, which is the sink's vector length. Companion cannot mark bytes or
    shorts as complex, so those are taken for I and Q in turn."""
    kind, is_complex, item = header.layout
    if not is_complex and kind not in INTERLEAVED:
        raise ValueError(f"{path} is real-valued; {REAL_VALUED}")
    if kind not in DATATYPES:
        raise ValueError(f"{path} has samples of type {kind}, which cannot be read")
    datatype, size = DATATYPES[kind]
    return datatype, max(1, item // size)


def steps_of(found: Recording, item: int) -> Iterator[tuple[Capture, float, Fraction]]:
    """Each later capture, with the sink's items and the seconds since the header before it."""
    for last, stretch in itertools.pairwise(found.stretches):
        if last.capture.time is not None and stretch.capture.time is not None:
            yield stretch.capture, (last.size or 0) / item, stretch.capture.time - last.capture.time


def counted_rate(found: Recording, item: int) -> float | None:
    """The rate by which the sink counted time, if its headers give another. Behind a decimator
    they have the radio's rate, until an rx_rate tag comes."""
    stated, first = found.sample_rate, found.stretches[0].capture
    steps = [(items, seconds) for _, items, seconds in steps_of(found, item) if seconds > 0]
    if not stated or not steps or found.frequency is not None:
        return None
    longest = max(items for items, _ in steps)
    rates = [float(f"{items / seconds:.10g}") for items, seconds in steps if items == longest]
    rate = statistics.median_low(rates)
    if not LOWEST_RATE <= rate <= HIGHEST_RATE or abs(rate / stated - 1) < LEAST_RESAMPLING:
        return None
    # Otherwise this may be a gap. Without an rx_time tag the sink counts from 0.
    signs = (rates.count(rate) > max(len(rates) / 2, 1), first.time == 0,
             math.isclose(stated / rate, round(stated / rate), rel_tol=1e-8))
    return rate if sum(signs) >= 2 else None


def forget_derived_times(found: Recording, item: int) -> None:
    """Keeps the times that tags brought. The sink's own count stands still at any other tag, and
    takes an item for a sample even if it is half of one."""
    for capture, items, seconds in list(steps_of(found, item)):
        if not seconds or abs(seconds * (capture.sample_rate or 0) - items) < 0.25:
            capture.time = None


def describe(name: str) -> Recording:
    path = name.removesuffix(DETACHED)
    if path != name and not os.path.exists(path):
        raise ValueError(f"the data file {path} is missing; {name} holds no samples itself")
    with open(path, "rb") as file:
        inline = recognises(file.read(HEADER_BYTES)) or not os.path.exists(path + DETACHED)
        end = file.seek(0, os.SEEK_END)
    paths = [path] if inline else [path, path + DETACHED]
    with open(paths[-1], "rb") as file:
        header = first = read_header(file)
        if not first:
            raise ValueError(f"{paths[-1]} does not begin with a GNU Radio file-meta header")
        found = Recording(path, paths, *datatype_of(path, first), stretches=[])
        position = 0
        while header:
            if header.layout != first.layout:
                raise ValueError(f"{path} changes its sample type at byte {position}")
            if len(found.stretches) == MAX_CAPTURES:
                raise ValueError(f"{paths[-1]} has more than {MAX_CAPTURES:,} segments")
            start = file.tell() if inline else position
            position = min(start + header.size, end)
            found.stretches.append(Stretch(start, position - start, header.capture))
            if inline:
                file.seek(position)
            header = read_header(file)
    last = found.stretches[-1]
    if not inline or not last.size:
        last.size = end - last.start  # a killed recorder never filled it in
    elif end - position > 2 * HEADER_BYTES:
        found.warnings.append(f"ignored {path} from byte {position:,}: a header there is damaged")
    _, is_complex, item = first.layout
    if not is_complex:
        found.warnings.append(f"{path} is marked real-valued; took its numbers for I and Q in turn")
    if rate := counted_rate(found, max(item, 1)):
        found = found.stating(sample_rate=rate)
        found.origins["sample_rate"] = "the times in the file's headers"
    forget_derived_times(found, max(item, 1))
    return found
