# SPDX-License-Identifier: GPL-3.0-or-later
"""What the command prints: the result on stdout, everything else on stderr."""

import contextlib
import json
import math
import os
from dataclasses import dataclass, field
from typing import Any

from .. import memory
from ..terminal import on_terminal, tell


@dataclass
class Result:
    complete: bool = False
    fields: dict[str, Any] = field(default_factory=dict)  # for --json
    summary: list[str] = field(default_factory=list)  # for people
    warnings: list[str] = field(default_factory=list)
    error: str = ""

    @property
    def status(self) -> int:
        return 2 if self.error else 0 if self.complete else 1


def describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def printable(text: str) -> str:
    """One line that a terminal cannot take for commands, whatever a file's name holds."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def finite(value: Any) -> Any:
    """JSON has no NaN or infinity; they become null."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write(descriptor: int, line: str) -> None:
    with open(descriptor, "w", errors="backslashreplace", closefd=False) as stream:
        stream.write(line + "\n")


def reserve_closed_streams() -> None:
    """Keeps a file from being opened as 0, 1 or 2. Using such a stream still fails."""
    for descriptor in (0, 1, 2):
        try:
            os.fstat(descriptor)
        except OSError:
            with contextlib.suppress(OSError):
                os.open(os.devnull, os.O_RDONLY if descriptor else os.O_WRONLY)


def warn(line: str) -> None:
    """On a terminal it takes the place of the progress line."""
    erase = "\r\x1b[K" if on_terminal() else ""
    tell(f"{erase}mccdma: {printable(line)}\n")


class Output:
    def __init__(self, as_json: bool) -> None:
        self.as_json = as_json
        self.descriptor = 1
        reserve_closed_streams()

    def claim(self, data_options: list[str]) -> None:
        """Keeps stdout for one use: the data of an option that names it, or else the result."""
        uses = ["--json"] * self.as_json + [f"{option} -" for option in data_options]
        if len(uses) > 1:
            raise ValueError(f"{' and '.join(uses)} cannot share standard output")
        if data_options:
            self.descriptor = 2
        elif self.as_json:
            self.descriptor = os.dup(1)
            os.dup2(2, 1)
            memory.report_to(self.descriptor)

    def finish(self, result: Result) -> int:
        """Prints the result and returns the exit status."""
        fields: dict[str, Any] = {"complete": result.complete, **result.fields}
        if result.error and fields.get("partial"):
            result.error += f"; what arrived is in {fields['partial']}"
        if result.error:
            fields["error"] = result.error
        try:
            if self.as_json:
                write(self.descriptor, json.dumps(finite(fields)))
            elif not result.error:
                for line in result.summary:
                    write(self.descriptor, printable(line))
        except BrokenPipeError:
            pass
        except OSError as error:
            if self.descriptor != 2:
                result.error = result.error or f"cannot write standard output: {error.strerror}"
        for line in [result.error] if result.error else result.warnings:
            warn(line)
        return result.status
