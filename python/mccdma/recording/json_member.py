# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads one member of a JSON object that may be too large to hold, as SigMF metadata can be."""

import json
from typing import Any, Iterator, TextIO

MAX_VALUE = 1 << 24  # characters


class Scanner:
    def __init__(self, file: TextIO) -> None:
        self.file = file
        self.text = ""
        self.at = 0
        self.decoder = json.JSONDecoder()

    def read_more(self) -> bool:
        rest = self.text[self.at:]
        if len(rest) > MAX_VALUE:
            return False
        more = self.file.read(max(1 << 16, len(rest)))
        self.text, self.at = rest + more, 0
        return bool(more)

    def take(self, mark: str) -> bool:
        """Skips white space, and then `mark` if that comes next."""
        while (self.at < len(self.text) or self.read_more()) and self.text[self.at].isspace():
            self.at += 1
        found = self.text.startswith(mark, self.at)
        self.at += len(mark) * found
        return found

    def expect(self, mark: str) -> None:
        if not self.take(mark):
            raise ValueError(f"expected '{mark}'")

    def value(self) -> Any:
        self.take("")
        if len(self.text) - self.at < 1024:
            self.read_more()  # or a number cut in two would pass for a whole one
        while True:
            try:
                value, self.at = self.decoder.raw_decode(self.text, self.at)
                return value
            except json.JSONDecodeError as error:
                if not self.read_more():
                    raise ValueError(error.msg) from error
            except RecursionError as error:
                raise ValueError("nested too deeply") from error

    def items(self, closer: str) -> Iterator[None]:
        """Stops before each item of an array or object that has been opened."""
        if self.take(closer):
            return
        yield
        while self.take(","):
            yield
        self.expect(closer)


def read_member(file: TextIO, name: str) -> Any:
    """None if there is no such member. Arrays before it are skipped an item at a time."""
    scanner = Scanner(file)
    scanner.expect("{")
    for _ in scanner.items("}"):
        key = scanner.value()
        scanner.expect(":")
        if key == name:
            return scanner.value()
        if scanner.take("["):
            for _ in scanner.items("]"):
                scanner.value()
        else:
            scanner.value()
    return None
