# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a matrix of spreading codes from text, CSV or NumPy's .npy."""

import codecs
import csv
import os
import re
import unicodedata

import numpy as np
from numpy.typing import NDArray

MAX_BYTES = 64 << 20
MAX_CELLS = 1 << 21  # room for the largest matrix that a spreader takes, and its headings
# Comments, which a spreadsheet's #REF! is not, Markdown's fences, and brackets.
IGNORED = re.compile(r"^\s*(?!#[A-Z/0]+[!?]|#N/A)(?:[#%]|```).*|\s[#%] .*|[\[\]]")

Rows = list[tuple[int, list[str]]]  # a line's number, and its cells


def _number(cell: str) -> complex | None:
    text = re.sub(r"\s*([-+])\s*", r"\1", cell.lower()).replace("+-", "-").replace(",", ".")
    if re.fullmatch(r"\([\d.]+\)", text):  # a spreadsheet's negative number, or not
        return None
    try:
        return complex(re.sub(r"\*?(?:im?|j)(?=\)?$)", "j", text))
    except ValueError:
        return None


def _decode(data: bytes) -> str:
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    if "\0" in text:
        raise ValueError("this is neither text nor .npy: save the codes as CSV")
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").rstrip("\x1a")


def _cells(line: str, separator: str | None) -> list[str]:
    if separator:
        cells = [each.strip() for each in next(csv.reader([line], delimiter=separator,
                                                          skipinitialspace=True))]
    else:
        cells = re.sub(r"(?<=\d) ([-+]) (?=[\d.]+(?:e[-+]?\d+)?[ij])", r"\1", line).split()
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) == 1 and re.fullmatch(r"[01]+|[-+]+", cells[0]):
        return list(cells[0])
    return cells


def _split(text: str) -> Rows:
    lines = [(number, bare) for number, line in enumerate(text.splitlines(), 1)
             if (bare := IGNORED.sub("", line).strip(" ")).strip()]
    last = lines[-1][1].strip().rstrip(";,") if lines else ""
    separator = next((each for each in "\t;|" if each in last), None)
    if not separator and "," in last and not re.search(r"\d,\d+[ij]? +[-+]?\d", last):
        separator = ","
    if not last and lines:  # a spreadsheet's empty row
        separator = lines[-1][1].strip()[0]
    rows, count = [], 0
    for number, line in lines:
        if cells := _cells(line.rstrip(";, "), separator):
            rows.append((number, cells))
        if (count := count + len(cells)) > MAX_CELLS:
            raise ValueError(f"a file of codes may have at most {MAX_CELLS} values")
    if rows and rows[-1][1][-1] in ("+", "-"):
        signs = {"+": "1", "-": "-1"}
        return [(number, [signs.get(cell, cell) for cell in cells]) for number, cells in rows]
    return rows


def _counts(cells: list[str]) -> bool:
    """Whether these number the rows or the columns."""
    return len(cells) > 2 and any(
        all(cell == str(n) for n, cell in enumerate(cells, first)) for first in (0, 1))


def _without_headings(rows: Rows) -> Rows:
    start = 0
    for _, cells in rows:
        filled = [cell for cell in cells if cell]
        words = sum(_number(cell.strip("()")) is None for cell in filled)
        if 2 * words <= len(filled) and not (
                _counts(filled) or _counts(cells[1:]) and _number(cells[0]) is None):
            break
        start += 1
    blank_corner = start > 0 and not rows[start - 1][1][0]
    rows = rows[start:]
    while rows and all(len(cells) > 1 and not cells[0] for _, cells in rows):
        rows, blank_corner = [(line, cells[1:]) for line, cells in rows], False
    firsts = [cells[0] for _, cells in rows]
    named = all(_number(cell.strip("()")) is None and cell[:1] != "#" for cell in firsts)
    if blank_corner or named or _counts(firsts):
        return [(line, cells[1:]) for line, cells in rows]
    return rows


def _from_text(data: bytes) -> NDArray[np.complex128]:
    rows = _without_headings(_split(_decode(data)))
    matrix = []
    for line, cells in rows:
        chips = [_number(cell) for cell in cells]
        if None in chips:
            raise ValueError(f"line {line}: {cells[chips.index(None)][:40]!r} is not a chip, such "
                             "as -1 or 0.5+2i")
        if len(cells) != len(rows[0][1]):
            raise ValueError(f"codes must have one length, but line {line} has {len(cells)} chips "
                             f"and line {rows[0][0]} has {len(rows[0][1])}")
        matrix.append(chips)
    return np.array(matrix, complex)


def _from_npy(path: str) -> NDArray[np.complex128]:
    try:
        stored = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise ValueError(f"this is not a whole .npy array of numbers ({error})") from None
    if stored.dtype.kind not in "biufc" or stored.ndim not in (1, 2) or stored.size > MAX_CELLS:
        raise ValueError(f"the array must hold at most {MAX_CELLS} numbers, with a row for each "
                         f"code, not {stored.dtype} of shape {stored.shape}")
    return np.array(stored, complex, ndmin=2)


def read_codes(path: str | os.PathLike[str], binary: str = "bits") -> NDArray[np.complex64]:
    """A row for each code, from a .npy array or from text with a line for each.

    A file of nothing but zeros and ones holds bits, 0 for +1 and 1 for -1, unless `binary` is
    'chips'. Headings, and a first column that names or numbers the codes, are skipped.
    """
    if binary not in ("bits", "chips"):
        raise ValueError(f"binary must be one of bits, chips, not {binary!r}")
    with open(path, "rb") as file:
        data = file.read(MAX_BYTES + 1)
    try:
        if len(data) > MAX_BYTES:
            raise ValueError(f"a file of codes may have at most {MAX_BYTES >> 20} MiB")
        matrix = _from_npy(os.fspath(path)) if data.startswith(b"\x93NUMPY") else _from_text(data)
        if matrix.size == 0:
            raise ValueError("there are no codes in it")
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None
    if binary == "bits" and np.isin(matrix, (0, 1)).all() and not matrix.all():
        matrix = 1 - 2 * matrix
    return matrix.astype(np.complex64)
