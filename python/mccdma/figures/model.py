# SPDX-License-Identifier: GPL-3.0-or-later
"""The words in which a scheme's module declares its figures, and what a figure comes out as."""

import math
from dataclasses import dataclass, field
from typing import Any, Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[Any]


class Labelled:
    """A group shares a colour and a marker, and a variant a fill or a kind of dash."""

    group: str
    variant: str

    @property
    def label(self) -> str:
        return ", ".join(filter(None, [self.group, self.variant]))


@dataclass
class Series(Labelled):
    """One line of a plot."""

    group: str
    variant: str
    x: Vector
    y: Vector
    columns: dict[str, Vector] = field(default_factory=dict)  # if counted: low, high, errors...
    theory: Vector | None = None
    measures: dict[str, float] = field(default_factory=dict)  # the figures to quote


@dataclass
class Panel:
    title: str
    x_label: str
    y_label: str
    series: list[Series] = field(default_factory=list)
    logarithmic: bool = False
    floor: float | None = None


@dataclass(frozen=True)
class Computed:
    """A figure from a function of a random generator and the depth, 1 being the usual effort."""

    number: str
    title: str
    panels: Callable[[np.random.Generator, float], list[Panel]]


@dataclass(frozen=True)
class Curve(Labelled):
    """`theory` names the tally that predicts it. `references` labels others, drawn on their own,
    and `companions` some that are drawn in its colour."""

    group: str
    variant: str
    settings: Mapping[str, Any]
    theory: str = ""
    references: Mapping[str, str] = field(default_factory=dict)
    first: float = -math.inf  # the figure's points before this are left out
    errors: int | None = None  # these two replace the figure's
    max_draws: int | None = None
    companions: Mapping[str, str] = field(default_factory=dict)
    at: Sequence[float] = ()  # replaces the figure's points
    snr: float | None = None  # replaces that of the figure's `over`


@dataclass(frozen=True)
class Over:
    """Makes a figure's points the values of a numeric setting, all at one `snr` in dB.

    With `search`, a rising list of SNRs, the figure shows instead the one that meets its target.
    The settings in `also` take the same values as `key`.
    """

    key: str
    label: str
    snr: float = math.inf
    search: Sequence[float] = ()
    also: Sequence[str] = ()


@dataclass(frozen=True)
class Rates:
    """Error rates from the paper's set-up. A curve runs along `at`: over the SNR until it passes
    `floor`, or `over` a setting to the end.

    `errors`, of bits, and `max_draws` end a point at depth 1. The x at `target` is quoted.
    `tally` is what is drawn: bits, symbols, or with FEC frames. `exact` labels closed forms of x.
    """

    number: str
    title: str
    at: Sequence[float]
    curves: Sequence[Curve]
    settings: Mapping[str, Any] = field(default_factory=dict)
    message_bits: int = 0
    errors: int = 1000
    max_draws: int = 50_000
    floor: float = 1e-5
    target: float = 1e-3
    over: Over | None = None
    tally: str = "bits"
    exact: Mapping[str, Callable[[float], float]] = field(default_factory=dict)


Figure = Computed | Rates


def scaled(count: int, depth: float, least: int = 1) -> int:
    """The usual effort `count` at another depth."""
    return max(round(count * depth), least)


def steps(first: float, last: float, step: float) -> list[float]:
    return [first + index * step for index in range(math.floor((last - first) / step + 1e-9) + 1)]
