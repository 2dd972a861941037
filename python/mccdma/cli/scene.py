# SPDX-License-Identifier: GPL-3.0-or-later
"""The scene file of `mccdma air`, which docs/virtual-radios.md describes."""

import argparse
import codecs
import contextlib
import math
import re
from dataclasses import dataclass, field
from typing import Any, Callable, Iterator

from ..keys import channel_defaults
from . import options
from .radio import DEFAULT_RATE

MOST_BYTES = 1 << 20
SNR_RANGE = (-60, 100)
NAME = r"[\w.-]+"
ANY = rf"(?:{NAME}|\*)"
HEADINGS = {"radio": rf"({ANY})", "path": rf"({ANY})(\s*>\s*|\s+)({ANY})",
            "interferer": rf"({NAME})"}
NUMBERS: dict[str, dict[str, Callable[[str], float]]] = {
    "room": {"snr": options.ranged(float, *SNR_RANGE)},
    "radio": {"ppm": options.ranged(float, -200, 200)},
    "path": {"loss": options.ranged(float, -100, math.inf),
             "delay": options.ranged(float, 0, 1e-3)},
    "interferer": {"frequency": options.hertz(0, 1e12), "rate": options.hertz(1e3, 1e9)},
}
OF_A_RECEIVER = ("interference", "dc", "iq_imbalance")


@dataclass
class Section:
    kind: str = "room"
    names: tuple[str, ...] = ()
    line: int = 1
    numbers: dict[str, float] = field(default_factory=dict)
    keys: dict[str, str] = field(default_factory=dict)  # of the channel
    lines: dict[str, int] = field(default_factory=dict)  # of both

    def add(self, entry: str, line: int) -> None:
        key, value = options.assignment(entry)
        if key in self.lines:
            raise ValueError(f"{key} is given twice, here and on line {self.lines[key]}")
        self.lines[key] = line
        if key not in NUMBERS[self.kind]:
            self.keys[key] = value
            return
        try:
            self.numbers[key] = NUMBERS[self.kind][key](value.strip("\"'").replace("\u2212", "-"))
        except argparse.ArgumentTypeError as error:
            raise ValueError(f"{key} {error}") from error

    def channel_keys(self, settings: Any) -> tuple[list[str], str]:
        """Those that have an effect here, and words for them."""
        keys = list(channel_defaults(settings))
        if self.kind == "room":
            return keys, "the channel's keys"
        if self.kind == "path":
            return ([key for key in keys if key not in OF_A_RECEIVER],
                    f"the channel's keys other than {', '.join(OF_A_RECEIVER)}")
        return (["interference"], "interference") if self.kind == "interferer" else ([], "")


@dataclass
class Scene:
    path: str = ""
    sections: list[Section] = field(default_factory=lambda: [Section()])

    @contextlib.contextmanager
    def at(self, line: int) -> Iterator[None]:
        try:
            yield
        except (ValueError, argparse.ArgumentTypeError) as error:
            raise ValueError(f"{self.path}: line {line}: {error}") from error

    def snr(self) -> float | None:
        return self.sections[0].numbers.get("snr")

    def settings(self, base: Any, overruling: list[tuple[str, str]]) -> Any:
        """The room's: `base`, then the keys before the first heading, then `overruling`."""
        return self._changed(base, self.sections[0]).changed(dict(overruling)).check()

    def _changed(self, base: Any, section: Section) -> Any:
        allowed, words = section.channel_keys(base)
        for key, value in section.keys.items():
            with self.at(section.lines[key]):
                if key not in allowed:
                    choices = ", ".join(filter(None, [*NUMBERS[section.kind], words]))
                    raise ValueError(f"'{key}' is no key of the {section.kind}, which takes "
                                     + choices)
                base = base.changed({key: value})
        return base

    def furnish(self, room: Any, settings: Any) -> None:
        for section in self.sections[1:]:
            own, numbers = self._changed(settings, section), section.numbers
            with self.at(section.line):
                if section.kind == "radio" and "ppm" in numbers:
                    room.set_crystal(section.names[0], numbers["ppm"])
                elif section.kind == "path":
                    one, between, other = section.names
                    for ends in {(one, other), (one, other) if between else (other, one)}:
                        room.set_path(*ends, numbers.get("loss", 0), numbers.get("delay", 0), own)
                elif section.kind == "interferer":
                    if not {"frequency", "interference"} <= section.lines.keys():
                        raise ValueError("an interferer needs frequency and interference")
                    room.add_interferer(section.names[0], numbers["frequency"],
                                        numbers.get("rate", DEFAULT_RATE), own)


def heading(entry: str, line: int) -> Section:
    parts = re.fullmatch(r"\[\s*(\w+)\s+(.*)\]", entry)
    kind = parts[1].lower() if parts else ""
    names = re.fullmatch(HEADINGS[kind], parts[2].strip()) if parts and kind in HEADINGS else None
    if not names:
        raise ValueError("expected [radio NAME], [path NAME NAME], [path FROM > TO] or "
                         f"[interferer NAME], not '{entry[:80]}'")
    if any(len(name.strip().encode()) > 63 for name in names.groups()):
        raise ValueError("a name has at most 63 bytes")
    return Section(kind, tuple(name.strip() for name in names.groups()), line)


def text_of(path: str) -> str:
    """UTF-16 shows by its byte-order mark, or else by the zero halves of its ASCII characters."""
    with open(path, "rb") as file:
        data = file.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        raise ValueError(f"{path} is over 1 MiB, too large for a scene")
    if not data:
        raise ValueError(f"{path} is empty, and so no scene")
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    return data.decode(encoding, "replace")


def read(path: str) -> Scene:
    scene = Scene(path)
    seen: dict[tuple[str, ...], int] = {}
    for line, text in enumerate(text_of(path).splitlines(), 1):
        entry = text.partition("#")[0].strip().strip("\ufeff\x1a")
        with scene.at(line):
            if "\0" in text or "\ufffd" in entry:
                raise ValueError("a scene must be text in UTF-8 or UTF-16")
            if entry.startswith("["):
                section = heading(entry, line)
                first = seen.setdefault((section.kind, *section.names), line)
                if first != line:
                    raise ValueError(f"{entry} is given twice, here and on line {first}")
                scene.sections.append(section)
            elif "=" in entry:
                scene.sections[-1].add(entry, line)
            elif entry:
                raise ValueError(f"expected key = value or a [heading], not '{entry[:80]}'")
    return scene
