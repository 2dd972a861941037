# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads some members of a JSON object that may be too large to hold, as SigMF metadata can be."""

import io
import json
from typing import IO, Any, Iterator, TextIO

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


def read_members(file: IO[bytes], names: set[str]) -> dict[str, Any]:
    """Stops once it has them all. Other arrays are skipped an item at a time."""
    encoding = json.detect_encoding(file.read(4))
    file.seek(0)
    scanner = Scanner(io.TextIOWrapper(file, encoding, errors="replace"))
    found = {}
    scanner.expect("{")
    for _ in scanner.items("}"):
        key = str(scanner.value())
        scanner.expect(":")
        if not scanner.take("["):
            value = scanner.value()
        else:
            items = (scanner.value() for _ in scanner.items("]"))
            value = [item for item in items if key in names]
        if key in names:
            found[key] = value
        if len(found) == len(names):
            break
    return found
