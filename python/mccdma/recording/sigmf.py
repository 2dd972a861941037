# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads SigMF: raw samples and a JSON file that describes them, side by side or in a tar file."""

import math
import os
import posixpath
import re
from dataclasses import dataclass, field
from datetime import datetime, timezone
from fractions import Fraction
from typing import IO, Any

from ..mccdma_python import sample_bytes
from . import archive as tar
from .json_member import TooLarge, read_members
from .limits import LOWEST_RATE, MAX_CAPTURES, shown, shown_name
from .raw import REAL_VALUED, Capture, Recording, Stretch

DATA, META, ARCHIVE = EXTENSIONS = (".sigmf-data", ".sigmf-meta", ".sigmf")
COMPRESSED = (".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
FORMAT = 1  # of the keys in our namespace
CAPTURE_RATES = ("mccdma:sample_rate", "sdrangel:sample_rate")
DATETIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:\.(\d{1,30}))?"
                      r"(Z|[+-]\d\d:?\d\d)?")


def paths(name: str) -> list[str]:
    """The data file, metadata file and archive, from any of them or from the bare name."""
    stem = name.rpartition(".")[0] if name.endswith(EXTENSIONS) else name
    return [stem + extension for extension in EXTENSIONS]


class Entries:
    """A JSON object whose values are checked as they are read."""

    def __init__(self, file: str, what: str, entries: Any) -> None:
        if not isinstance(entries, dict):
            raise ValueError(f"{file} is not SigMF: {what} is not an object")
        self.file = file
        self.get = entries.get

    def whole(self, key: str, least: int = 0) -> int:
        value: Any = least if self.get(key) is None else self.get(key)
        if type(value) not in (int, float) or not least <= value < 2**56 or value % 1:
            raise ValueError(f"{self.file}: {key} must be a whole number, {least} or more, "
                             f"not {shown(value)}{advice(value)}")
        return int(value)

    def number(self, key: str, least: float = -1e15) -> float | None:
        value = self.get(key)
        if value is not None and (type(value) not in (int, float) or not least <= value <= 1e15):
            raise ValueError(f"{self.file}: {key} must be a number from {least:g} to 1e15, "
                             f"not {shown(value)}{advice(value)}")
        return None if value is None else float(value)

    def rate(self, key: str) -> float | None:
        """Some programs write 0 for a rate that they do not know."""
        return None if self.get(key) == 0 else self.number(key, LOWEST_RATE)

    def text(self, key: str) -> str:
        value = self.get(key)
        return value if isinstance(value, str) else shown(value)


def advice(value: Any) -> str:
    quoted = isinstance(value, str) and re.fullmatch(r"[-+ ]*\d[-+.eE\d ]*", value)
    return "; take the quotes off" if quoted else ""


@dataclass
class Described(Recording):
    header: Entries = field(default_factory=lambda: Entries("", "", {}))  # the object `global`

    def settings(self) -> dict[str, str] | None:
        settings, version = self.header.get("mccdma:settings"), self.header.get("mccdma:format")
        if settings is None and version is None:
            return None
        if version != FORMAT or not isinstance(settings, dict):
            raise ValueError(f"{self.header.file} has mccdma:format {shown(version)}, and this "
                             f"version needs {FORMAT} with an object mccdma:settings; "
                             "give --profile")
        values = Entries(self.header.file, "mccdma:settings", settings)
        return {key: values.text(key) for key in settings}

    def chip_rate(self) -> float | None:
        return self.header.rate("mccdma:chip_rate")


class Metadata:
    def __init__(self, name: str, file: IO[bytes]) -> None:
        try:
            members = read_members(file, {"global", "captures"}, MAX_CAPTURES)
        except TooLarge as error:
            raise ValueError(f"{name}: {error}") from error
        except ValueError as error:
            raise ValueError(f"{name} is not valid JSON: {error}") from error
        self.name = name
        self.header = Entries(name, "'global'", members.get("global"))
        captures = members.get("captures") or []
        self.captures = [Entries(name, "a capture", entries)
                         for entries in (captures if isinstance(captures, list) else [captures])]
        self.captures.sort(key=lambda capture: capture.whole("core:sample_start"))
        self.channels = self.header.whole("core:num_channels", 1)
        datatype = self.header.text("core:datatype").strip().lower()[:40]
        self.datatype = re.sub("8_[lb]e$", "8", datatype)
        if re.match(r"r[fiu]\d", self.datatype):
            raise ValueError(f"{name}: core:datatype {shown_name(self.datatype)} is real-valued; "
                             + REAL_VALUED)
        try:
            self.frame = self.channels * sample_bytes(ascii(self.datatype)[1:-1])
        except ValueError as error:
            raise ValueError(f"{name}: core:{error}") from error
        if self.header.get("core:metadata_only") is True:
            raise ValueError(f"{name} has core:metadata_only: it comes without samples")

    def data_name(self, usual: str) -> str:
        """The data lies in the metadata's folder."""
        name = self.header.get("core:dataset") or usual
        if name != usual and (not isinstance(name, str) or "/" in name or name in (".", "..")):
            raise ValueError(f"{self.name}: core:dataset must be a file name without a folder, "
                             f"not {shown(name)}")
        return name

    def origin(self) -> int:
        """Some programs count from core:offset, as the specification says, and some from 0."""
        offset = self.header.whole("core:offset")
        counted = self.captures and self.captures[0].whole("core:sample_start") >= offset
        return offset if counted else 0

    def stretches(self, start: int, size: int | None) -> list[Stretch]:
        """Given where the data lies in its file."""
        end = math.inf if size is None else start + size - self.header.whole("core:trailing_bytes")
        rate = self.header.rate("core:sample_rate")
        firsts = [capture.whole("core:sample_start") for capture in self.captures]
        origin = self.origin()
        if self.captures:
            rate = self.captures[0].rate("sdrangel:sample_rate") or rate
        indexed, timed = (any(each.get(key) is not None for each in self.captures)
                          for key in ("core:global_index", "mccdma:time"))
        clock = Clock(rate, indexed and not timed)
        found = [Stretch(start, None, Capture(sample_rate=rate))]
        for first, capture in zip(firsts, self.captures):
            found[-1].size = start + (first - origin) * self.frame - found[-1].start
            start += capture.whole("core:header_bytes")
            time, exact = clock.time_of(first, capture)
            own_rate = next(filter(None, map(capture.rate, CAPTURE_RATES)), rate)
            found.append(Stretch(start + (first - origin) * self.frame, None, Capture(
                time, capture.number("core:frequency"), own_rate, exact)))
        if size is not None:
            for stretch in found:
                wanted = math.inf if stretch.size is None else stretch.size
                stretch.size = int(max(0, min(wanted, end - stretch.start)))
        return [stretch for stretch in found if stretch.size != 0] or found[:1]

    def recording(self, data: str, files: list[str], start: int, size: int | None) -> Recording:
        found = Described(data, files, self.datatype, self.channels, self.stretches(start, size),
                          header=self.header)
        if found.sample_rate != self.header.rate("core:sample_rate"):
            found.origins["sample_rate"] = "the first capture"
        return found


class Clock:
    """The captures' times, and whether they are exact: from our own key, or else
    core:global_index, or else core:datetime."""

    def __init__(self, rate: float | None, counts: bool) -> None:
        """With `counts`, a first capture without a time gets one from its global index."""
        self.period = 1 / Fraction(rate) if rate else None
        self.counts = counts
        self.hinted = False  # the last time is off the count, by its core:datetime
        self.last: tuple[Fraction, int] | None = None  # time and sample
        self.counted: tuple[Fraction, int] | None = None  # time and global index

    def time_of(self, sample: int, capture: Entries) -> tuple[Fraction | None, bool]:
        own = capture.get("mccdma:time")
        if own is not None:
            parts = Entries(capture.file, "mccdma:time", own)
            self.period = None  # our captures without a time follow on from the one before
            return (parts.whole("seconds") + Fraction(parts.number("fraction", 0) or 0),
                    parts.get("hint") is not True)
        time, resolution = parse_datetime(capture.get("core:datetime"))
        if not self.period:
            return time, False
        stated = capture.get("core:global_index") is not None
        index = capture.whole("core:global_index") if stated else sample  # SigMF's default
        exact = stated and not self.hinted
        if self.counted and stated:
            self.hinted = False
            time = self.counted[0] + (index - self.counted[1]) * self.period
        elif self.last:
            expected = self.last[0] + (sample - self.last[1]) * self.period
            if time is None or abs(time - expected) <= resolution:
                time = expected
            self.hinted |= time != expected
        elif time is None and self.counts:
            time = index * self.period
        if time is not None:
            self.last, self.counted = (time, sample), self.counted or (time, index)
        return time, exact


def parse_datetime(text: Any) -> tuple[Fraction | None, Fraction]:
    """Seconds since 1970, or None if it is no date, and the value of the last digit."""
    match = DATETIME.fullmatch(text.strip().upper()) if isinstance(text, str) else None
    if not match:
        return None, Fraction(0)
    whole, digits, zone = match.groups("")
    offset = f"{zone[:3]}:{zone[-2:]}" if zone.strip("Z") else ""
    try:
        date = datetime.fromisoformat(whole + offset)
    except ValueError:
        return None, Fraction(0)
    seconds = int(date.replace(tzinfo=date.tzinfo or timezone.utc).timestamp())
    resolution = Fraction(1, 10 ** len(digits))
    return seconds + int(digits or 0) * resolution, resolution


def describe(name: str) -> Recording:
    data, meta, archive = paths(name)
    if name.endswith(COMPRESSED):
        raise ValueError(f"{name} is compressed, and cannot be read in place; decompress it")
    named_archive = name == archive or (name not in (data, meta) and not os.path.exists(meta))
    if named_archive and os.path.exists(archive):
        return describe_archive(archive)
    if not os.path.exists(meta):
        if os.path.exists(data):
            raise ValueError(f"{meta} is missing; to read {data} alone give its --format")
        raise ValueError(f"no recording {name}: neither {meta} nor {archive} exists")
    with open(meta, "rb") as file:
        metadata = Metadata(meta, file)
    usual = os.path.join(os.path.dirname(meta), os.path.basename(data))
    data = os.path.join(os.path.dirname(meta), metadata.data_name(os.path.basename(data)))
    if not os.path.exists(data):
        raise ValueError(f"the data file {shown_name(data)} is missing; "
                         f"{meta} holds no samples itself")
    size = os.path.getsize(data) if os.path.isfile(data) else None
    if size is None and data != usual:
        raise ValueError(f"{meta}: core:dataset {shown_name(data)} is not a regular file")
    data = "./-" if data == "-" else data  # not standard input
    return metadata.recording(data, [data, meta], 0, size)


def describe_archive(path: str) -> Recording:
    """Nothing is extracted, and links are not followed: members only give places in the archive."""
    with tar.opened(path) as (archive, members):
        meta = choose_recording(path, list(members))
        file = archive.extractfile(members[meta])
        assert file
        metadata = Metadata(f"{shown_name(meta)} in {path}", file)
    folder, usual = posixpath.split(paths(meta)[0])
    data = posixpath.join(folder, metadata.data_name(usual))
    if data not in members:
        raise ValueError(f"the data file {shown_name(data)} is missing from {path}, "
                         "or is a link or sparse")
    return metadata.recording(path, [path], members[data].offset_data, members[data].size)


def choose_recording(path: str, members: list[str]) -> str:
    # macOS adds a file ._NAME beside each.
    found = [name for name in members
             if name.endswith(META) and not posixpath.basename(name).startswith("._")]
    if len(found) != 1:
        raise ValueError(f"{path} holds {len(found)} {META} files; "
                         + ("unpack it and name one" if found else "it is not a SigMF archive"))
    return found[0]
