# SPDX-License-Identifier: GPL-3.0-or-later
"""Bare samples: little-endian complex floats, channels interleaved. Other formats add to this."""

from dataclasses import dataclass

from .draft import Draft


@dataclass
class Recording:
    data_path: str  # `-` is standard input
    paths: list[str]  # all its files
    channels: int | None = None  # None if the format does not say

    def settings(self) -> dict[str, str] | None:
        """The transmitter's settings, if they were recorded."""
        return None


class RawWriter:
    """A context that leaves the files as they were, unless `commit` is called."""

    def __init__(self, paths: list[str]) -> None:
        self.paths = paths  # the samples first
        self.drafts: list[Draft] = []

    def __enter__(self) -> "RawWriter":
        try:
            for path in self.paths:
                self.drafts.append(Draft(path))
        except OSError:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for draft in self.drafts:
            draft.discard()

    def write(self, samples: memoryview) -> None:
        self.drafts[0].write(samples)

    def mark_burst(self, start: int, samples: int, sequence: int) -> None:
        """Bare samples have no place for this."""

    def commit(self) -> None:
        for draft in self.drafts:
            draft.close()
        for draft in self.drafts[1:]:
            draft.remove_old()  # so that it never describes the new samples
        for draft in self.drafts:
            draft.rename()
