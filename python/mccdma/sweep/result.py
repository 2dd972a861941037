# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's results: arrays, a table and files."""

import csv
import io
import json
import math
import os
from typing import Any

from numpy.typing import NDArray

from .. import plotting
from ..terminal import aligned
from .files import write_whole
from .job import Point, Tally
from .rates import Rates

FORMATS = ("csv", "json", *plotting.FORMATS)


def format_of(path: str, formats: tuple[str, ...] = FORMATS) -> str:
    """By the extension, provided that it can be written here."""
    kind = os.path.splitext(path)[1][1:].lower()
    if kind not in formats:
        raise ValueError(f"{path}: the name must end in .{' or .'.join(formats)}")
    return plotting.format_of(path) if kind in plotting.FORMATS else kind


def plain(value: float) -> float | str | None:
    """JSON has no infinity or NaN: they become "inf" and null."""
    return None if math.isnan(value) else "inf" if math.isinf(value) else value


class Sweep(Rates):
    """Arrays with an entry for each point. The rate of a point without draws is NaN.

    `low` and `high` bound the 95% interval. `others` has further counts and theory, as rates;
    `theories` names the latter.
    """

    def __repr__(self) -> str:
        return "\n".join(self.table())

    def counting(self, name: str) -> "Sweep":
        """The same draws, with the rate, counts and intervals of `others[name]`."""
        if name not in self.others:
            raise ValueError(f"no {name} were counted, only {', '.join([self.unit, *self.others])}")
        sweep = Sweep(self.job, self.axis, [
            Point(point.x, point.draws, {name: Tally(), **point.tallies}) for point in self.points])
        sweep.unit, sweep.complete = name, self.complete
        return sweep

    def crossing(self, rate: float, name: str | None = None, rising: bool = False) -> float:
        """The x at which the curve, or `others[name]`, first falls to `rate`, or rises to it.

        It is interpolated in log rate between points with errors, and NaN if none bracket it.
        """
        rates = self.others[name] if name else self.rate
        known = sorted((x, y) for x, y in zip(self.x, rates) if y > 0 and math.isfinite(x))
        for (left, before), (right, after) in zip(known, known[1:]):
            low, high = (before, after) if rising else (after, before)
            if low <= rate <= high and low < high:
                share = math.log(before / rate) / math.log(before / after)
                return float(left + share * (right - left))
        return math.nan

    def columns(self) -> dict[str, NDArray[Any]]:
        own = {"x": self.x, self.experiment: self.rate, "errors": self.errors,
               self.unit: self.trials, "low": self.low, "high": self.high, "draws": self.draws}
        return own | {f"{name}_rate": rates for name, rates in self.others.items()}

    def rows(self) -> list[dict[str, Any]]:
        columns = self.columns()
        return [{name: plain(values[index].item()) for name, values in columns.items()}
                for index in range(len(self.x))]

    def to_dict(self) -> dict[str, Any]:
        """The points and all that is needed to repeat them, fit for JSON."""
        return {"complete": self.complete, "axis": self.axis, "points": self.rows(),
                **vars(self.job)}

    def table(self) -> list[str]:
        """Leaves out further tallies that are all zero."""
        columns = []
        for name, values in self.columns().items():
            if name.endswith("_rate") and not (values > 0).any():
                continue
            style = "g" if name == "x" else "," if values.dtype.kind == "i" else ".2e"
            cells = [self.axis if name == "x" else name.removesuffix("_rate")]
            if name == "sum_rate":
                style, cells = ".3f", ["bits/chip"]
            cells += ["-" if math.isnan(value) else format(value, style) for value in values]
            columns.append(cells)
        return aligned(list(zip(*columns)))

    def encode(self, kind: str) -> bytes:
        """The contents of a file in one of FORMATS."""
        if kind == "json":
            return json.dumps(self.to_dict(), indent=1).encode() + b"\n"
        if kind == "csv":
            text = io.StringIO()
            writer = csv.DictWriter(text, list(self.columns()), lineterminator="\n")
            writer.writeheader()
            writer.writerows(self.rows())
            return text.getvalue().encode()
        from . import plot
        return plot.picture(self, kind)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes CSV, JSON, PNG, SVG or PDF, by the extension."""
        write_whole(os.fspath(path), self.encode(format_of(os.fspath(path))))
