# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads some members of a JSON object that may be too large to hold, as SigMF metadata can be."""

import io
import json
import re
from typing import IO, Any, Iterator, TextIO

from .limits import shown

MAX_VALUE = 1 << 22  # characters
MAX_ARRAY = 1 << 26  # characters of one that is kept
SPACE = re.compile(r"\s*")


class TooLarge(ValueError):
    """The JSON may be valid."""


class Scanner:
    def __init__(self, file: TextIO) -> None:
        self.file = file
        self.text = ""
        self.at = 0
        self.passed = self.lines = 0  # characters and line ends before `text`
        self.decoder = json.JSONDecoder()

    def read_more(self) -> bool:
        rest = self.text[self.at:]
        more = self.file.read(min(max(1 << 16, len(rest)), MAX_VALUE - len(rest)))
        if more:
            self.passed += self.at
            self.lines += self.text.count("\n", 0, self.at)
            self.text, self.at = rest + more, 0
        return bool(more)

    def place(self, at: int) -> str:
        line = 1 + self.lines + self.text.count("\n", 0, at)
        return f"line {line}"

    def fault(self, what: str, at: int) -> ValueError:
        found = self.text[at:at + 20].partition("\n")[0]
        if at >= len(self.text):
            return ValueError("it is cut off" if self.passed or self.text.strip()
                              else "it is empty")
        if found.startswith(("//", "/*", "#")):
            what = "JSON has no comments"
        elif found.startswith(("}", "]")) and self.text[:at].rstrip().endswith(","):
            what = "JSON has no comma after the last item"
        return ValueError(f"{self.place(at)}, at {shown(found)}: {what}")

    def take(self, mark: str) -> bool:
        """Skips white space, and then `mark` if that comes next."""
        while (self.at < len(self.text) or self.read_more()) and self.text[self.at].isspace():
            space = SPACE.match(self.text, self.at)
            assert space
            self.at = space.end()
        found = self.text.startswith(mark, self.at)
        self.at += len(mark) * found
        return found

    def expect(self, mark: str) -> None:
        if not self.take(mark):
            raise self.fault(f"expected '{mark}'", self.at)

    def value(self) -> Any:
        self.take("")
        if len(self.text) - self.at < 1024:
            self.read_more()  # or a number cut in two would pass for a whole one
        while True:
            try:
                value, self.at = self.decoder.raw_decode(self.text, self.at)
                return value
            except json.JSONDecodeError as error:
                # Only a fault at the end of the text, or an open string, may be ours.
                ours = len(self.text) - error.pos < 16 or error.msg.startswith("Unterminated")
                if ours and len(self.text) - self.at >= MAX_VALUE:
                    raise TooLarge(f"the value in {self.place(self.at)} has more than "
                                   f"{MAX_VALUE:,} characters") from error
                if not ours or not self.read_more():
                    raise self.fault(error.msg.removesuffix(" at"), error.pos) from error
            except RecursionError as error:
                raise TooLarge(f"the value in {self.place(self.at)} is nested too deeply"
                               ) from error
            except ValueError as error:
                raise TooLarge(f"the value in {self.place(self.at)} has a number with too many "
                               "digits") from error

    def verbatim(self) -> tuple[Any, str]:
        """A value, and its text."""
        self.take("")
        start = self.passed + self.at
        return self.value(), self.text[start - self.passed:self.at]

    def items(self, closer: str) -> Iterator[None]:
        """Stops before each item of an array or object that has been opened."""
        if self.take(closer):
            return
        yield
        while self.take(","):
            yield
        self.expect(closer)

    def array(self, name: str, most: int) -> list[Any]:
        """The rest of one that has been opened."""
        kept: list[Any] = []
        start = self.passed + self.at
        for _ in self.items("]"):
            kept.append(self.value())
            if len(kept) > most or self.passed + self.at - start > MAX_ARRAY:
                raise TooLarge(f"'{name}' has more than {most:,} items or {MAX_ARRAY:,} characters")
        return kept


def read_members(file: IO[bytes], names: set[str], most_items: int) -> dict[str, Any]:
    """Stops once it has them all. Other arrays are skipped an item at a time."""
    encoding = json.detect_encoding(file.read(4))
    file.seek(0)
    scanner = Scanner(io.TextIOWrapper(file, encoding, errors="replace"))
    found = {}
    scanner.expect("{")
    for _ in scanner.items("}"):
        key = scanner.value()
        wanted = isinstance(key, str) and key in names
        scanner.expect(":")
        if not scanner.take("["):
            value = scanner.value()
        elif wanted:
            value = scanner.array(key, most_items)
        else:
            for _ in scanner.items("]"):
                scanner.value()
        if wanted:
            found[key] = value
        if len(found) == len(names):
            break
    return found
