# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole-or-nothing writing, and the checkpoint from which a sweep resumes."""

import contextlib
import dataclasses
import json
import math
import os
from typing import Any

from ..recording.draft import Draft, is_stream
from .job import Job, Point, Tally

FORMAT = "mccdma sweep checkpoint 1"


def write_whole(path: str, data: bytes) -> None:
    draft = Draft(path)
    try:
        draft.write(data)
        draft.flush()
        draft.rename()
    finally:
        draft.discard()


def write_result(path: str, data: bytes, complete: bool) -> str:
    """An incomplete one goes to PATH.partial, which is returned. A complete one removes that."""
    partial = "" if is_stream(path) else path + ".partial"
    write_whole(path if complete else partial or path, data)
    if complete and partial:
        with contextlib.suppress(OSError):
            os.unlink(partial)
    return "" if complete else partial


def check_writable(path: str) -> None:
    """Fails before a long sweep, not after it. A pipe's reader would take this for the end."""
    if not is_stream(path):
        Draft(path).discard()


def save_checkpoint(path: str, job: Job, points: list[Point]) -> None:
    entries = [{"x": repr(point.x), "draws": point.draws, "tallies": point.tallies}
               for point in points]
    content = {"format": FORMAT, "job": dataclasses.asdict(job), "points": entries}
    write_whole(path, json.dumps(content).encode() + b"\n")


def flattened(job: dict[str, Any]) -> dict[str, Any]:
    return {**{key: value for key, value in job.items() if key != "settings"}, **job["settings"]}


def read_point(entry: dict[str, Any], unit: str) -> Point:
    """The unit's tally must come first, but a JSON tool may have sorted the keys."""
    listed = entry["tallies"]
    tallies = {name: Tally(*map(float, listed[name])) for name in [unit] * bool(listed) + [*listed]}
    point = Point(float(entry["x"]), int(entry["draws"]), tallies)
    sums = [point.draws, *(value for tally in tallies.values() for value in tally)]
    if (not all(0 <= value < math.inf for value in sums)
            or not point.counted.errors <= min(point.counted.trials, point.counted.squares)
            or bool(point.draws) != bool(point.counted.trials)):
        raise ValueError("impossible counts")
    return point


def load_checkpoint(path: str, job: Job) -> list[Point]:
    """The points so far: none if there is no file yet. Any other file is refused."""
    if not path or is_stream(path) or os.path.isdir(path):
        raise ValueError(f"a checkpoint must be a regular file, which '{path}' is not")
    try:
        with open(path, "rb") as file:
            content = json.loads(file.read(1 << 26))
        if content["format"] != FORMAT:
            raise ValueError("another format")
        theirs = flattened(content["job"])
        points = [read_point(entry, job.unit) for entry in content["points"]]
    except FileNotFoundError:
        return []
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError,
            RecursionError) as error:
        raise ValueError(f"{path} is not a sweep's checkpoint, or is damaged; "
                         "remove it or name another") from error
    ours = flattened(dataclasses.asdict(job))
    for key in {**ours, **theirs}:
        if theirs.get(key) != ours.get(key):
            found, wanted = theirs.get(key), ours.get(key)
            if str(found).strip() == str(wanted):  # as a number that was saved as text
                found = repr(found)
            raise ValueError(f"{path} is the checkpoint of another sweep: its {key} is {found}, "
                             f"not {wanted}; remove it or name another")
    return points
