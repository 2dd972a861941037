# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks a serialised PMT from a file. GNU Radio allocates whatever length one claims, and
recurses as deep as it is nested. The tags are those of pmt/pmt_serial_tags.h."""

MAX_DEPTH = 1000  # each entry of a dictionary is one level
MAX_VALUES = 1 << 16
SYMBOL, UNIFORM_VECTOR = 0x02, 0x0A
PAIRS, SEQUENCES = (0x07, 0x09), (0x08, 0x0C)
SCALAR_BYTES = {0x00: 0, 0x01: 0, 0x03: 4, 0x04: 8, 0x05: 16, 0x06: 0, 0x0B: 8, 0x0D: 8}
ELEMENT_BYTES = dict(enumerate((1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)))


def check(data: bytes) -> None:
    """Raises ValueError unless `data` holds all of the value that it begins."""
    at = values = 0
    owed = [1]  # values still to come, at each level

    def skip(size: int) -> None:
        nonlocal at
        at += size
        if at > len(data):
            raise ValueError("a value is longer than the header")

    def number(size: int) -> int:
        skip(size)
        return int.from_bytes(data[at - size:at], "big")

    while owed:
        if not owed[-1]:
            owed.pop()
            continue
        owed[-1] -= 1
        tag, values = number(1), values + 1
        if tag in SCALAR_BYTES:
            skip(SCALAR_BYTES[tag])
        elif tag == SYMBOL:
            skip(number(2))
        elif tag in PAIRS or tag in SEQUENCES:
            owed.append(2 if tag in PAIRS else number(4))
        elif tag == UNIFORM_VECTOR and (element := ELEMENT_BYTES.get(number(1) & 0x7F)):
            size = element * number(4)
            skip(number(1) + size)  # padding comes first
        else:
            raise ValueError("a value is of an unknown kind")
        if len(owed) > MAX_DEPTH or values > MAX_VALUES:
            raise ValueError(f"it has over {MAX_VALUES:,} values or {MAX_DEPTH:,} levels")
