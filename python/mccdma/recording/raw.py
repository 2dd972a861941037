# SPDX-License-Identifier: GPL-3.0-or-later
"""Bare samples, I then Q, channels interleaved. Other formats add to this."""

import os
import sys
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Iterator

from ..mccdma_python import pack_samples
from .draft import Draft

DATATYPES = {"cf32": "cf32_le", "cs16": "ci16_le", "cs8": "ci8", "cu8": "cu8"}
EXTENSIONS = {
    "cf32": (".cf32", ".fc32", ".cfile", ".raw", ".complex"),
    "cs16": (".cs16", ".sc16", ".ci16", ".c16", ".complex32s"),
    "cs8": (".cs8", ".sc8", ".ci8", ".c8", ".complex16s"),
    "cu8": (".cu8", ".complex16u"),
}
NATIVE = "cf32_le" if sys.byteorder == "little" else "cf32_be"  # needs no conversion
REAL_VALUED = "the modem needs complex samples (I and Q)"


def format_by_extension(name: str) -> str | None:
    return next((key for key, ends in EXTENSIONS.items() if name.lower().endswith(ends)), None)


@dataclass(slots=True)
class Capture:
    """What is known of samples that were taken without a break."""

    time: Fraction | None = None  # of the first, in seconds
    frequency: float | None = None
    sample_rate: float | None = None
    exact: bool = False  # the time comes from a count of samples; otherwise it is only a hint


@dataclass(slots=True)
class Stretch:
    start: int = 0  # in bytes
    size: int | None = None  # None: to the end of the file
    capture: Capture = field(default_factory=Capture)


@dataclass
class Recording:
    data_path: str  # `-` is standard input
    paths: list[str]  # all its files
    datatype: str
    channels: int | None = None  # None if the format does not say
    stretches: list[Stretch] = field(default_factory=lambda: [Stretch()])  # at least one
    warnings: list[str] = field(default_factory=list)
    # Where `frequency` and `sample_rate` were found, if a user may not expect that.
    origins: dict[str, str] = field(default_factory=dict)

    @property
    def sample_rate(self) -> float | None:
        return self.stretches[0].capture.sample_rate

    @property
    def frequency(self) -> float | None:
        """The first centre frequency that it gives."""
        known = (stretch.capture.frequency for stretch in self.stretches)
        return next((frequency for frequency in known if frequency is not None), None)

    def sizes(self) -> Iterator[int]:
        """The bytes that each stretch has, in a regular file."""
        end = os.path.getsize(self.data_path)
        return (max(min(end - stretch.start, end if stretch.size is None else stretch.size), 0)
                for stretch in self.stretches)

    def size(self) -> int:
        return sum(self.sizes())

    def part(self, skipped: int, size: int) -> "Recording":
        """So many bytes of its samples."""
        kept = []
        for stretch, whole in zip(self.stretches, self.sizes()):
            if taken := max(min(whole - skipped, size), 0):
                kept.append(Stretch(stretch.start + skipped, taken, stretch.capture))
            skipped, size = max(skipped - whole, 0), size - taken
            if not size:
                break
        return replace(self, stretches=kept or [replace(self.stretches[0], size=0)])

    def stating(self, **values: float) -> "Recording":
        """With this `frequency` or `sample_rate` throughout."""
        changes: dict[str, Any] = values
        return replace(self, stretches=[
            Stretch(stretch.start, stretch.size, replace(stretch.capture, **changes))
            for stretch in self.stretches],
            origins={key: text for key, text in self.origins.items() if key not in values})

    def remarks(self, rate_overruled: bool = False) -> list[str]:
        """The warnings, and what was taken from where."""
        values = {"frequency": f"a centre frequency of {(self.frequency or 0) / 1e6:.12g} MHz",
                  "sample_rate": f"a rate of {(self.sample_rate or 0) / 1e6:.12g} MS/s"}
        taken: dict[str, list[str]] = {}
        for key, origin in self.origins.items():
            if not (key == "sample_rate" and rate_overruled):
                taken.setdefault(origin, []).append(values[key])
        return self.warnings + [f"took {' and '.join(texts)} from {origin}"
                                for origin, texts in taken.items()]

    def settings(self) -> dict[str, str] | None:
        """The modem's settings, if they were recorded."""
        return None

    def chip_rate(self) -> float | None:
        return None


class RawWriter:
    """A context that leaves the files as they were, unless `commit` is called."""

    def __init__(self, paths: list[str], datatype: str) -> None:
        self.paths = paths  # the samples first
        self.datatype = datatype
        self.drafts: list[Draft] = []

    def __enter__(self) -> "RawWriter":
        self.drafts.append(Draft(self.paths[0]))
        return self

    def __exit__(self, *_: object) -> None:
        for draft in self.drafts:
            draft.discard()

    def write(self, channels: list[Any]) -> None:
        if len(channels) == 1 and self.datatype == NATIVE:
            self.drafts[0].write(memoryview(channels[0]))
        else:
            self.drafts[0].write(pack_samples(self.datatype, channels))

    def mark_burst(self, start: int, samples: int, sequence: int) -> None:
        """Bare samples have no place for this."""

    def mark_capture(self, start: int, capture: Capture) -> None:
        """Nor for this."""

    def checkpoint(self) -> None:
        """Makes what has been written survive a crash, if that is cheap."""

    def commit(self) -> None:
        """Puts whole files under their names. More may be written and committed afterwards."""
        self.drafts[0].flush()
        self.drafts[0].rename()
