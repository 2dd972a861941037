# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a figure's declaration into numbers."""

import contextlib
import hashlib
import json
import math
import os
from dataclasses import dataclass, field, replace
from typing import Any, Callable

import numpy as np
from gnuradio import mccdma

from ..sweep import Sweep, ber
from .model import Computed, Curve, Figure, Over, Panel, Rates, Series, scaled

LEAST_DRAWS = 16
EXACT_POINTS = 101


@dataclass
class Study:
    """How figures are run. The folder `checkpoints` lets an equal study carry on from this one."""

    checkpoints: str
    overrides: dict[str, str] = field(default_factory=dict)
    depth: float = 1.0
    seed: int = 1
    workers: int | None = None
    scheduler: str | None = None
    on_point: Callable[[int, Curve, str], None] = lambda index, curve, where: None
    used: set[str] = field(default_factory=set)

    def settings(self, scheme: str, figure: Rates, curve: Curve, x: float) -> Any:
        for key in self.overrides.keys() & curve.settings.keys():
            raise ValueError(f"{key} tells its curves apart, so it cannot be set; use mccdma ber")
        changes = {**figure.settings, **curve.settings, **self.overrides}
        for key in (figure.over.key, *figure.over.also) if figure.over else ():
            if key in self.overrides:
                raise ValueError(f"{key} is its x axis, so it cannot be set; use mccdma ber")
            changes[key] = x
        settings = mccdma.paper_settings(scheme).changed(changes).check()
        if figure.tally == "symbols" and settings.to_dict()["fec"] != "none":
            raise ValueError("symbol errors are counted only with fec=none")
        return settings

    def check(self, scheme: str, figure: Figure) -> None:
        if isinstance(figure, Rates):
            for curve in figure.curves:
                for x in figure.at if figure.over else figure.at[:1]:
                    self.settings(scheme, figure, curve, x)

    def limits(self, figure: Rates, curve: Curve) -> dict[str, Any]:
        errors, draws = curve.errors or figure.errors, curve.max_draws or figure.max_draws
        return {"errors": math.ceil(errors * self.depth), "seed": self.seed,
                "max_draws": scaled(draws, self.depth, LEAST_DRAWS),
                "message_bits": figure.message_bits,
                "theory": bool(curve.theory or curve.references or curve.companions)}

    def run(self, settings: Any, figure: Rates, curve: Curve, at: list[float]) -> Sweep:
        limits = self.limits(figure, curve)
        identity = json.dumps([settings.to_dict(), limits, mccdma.version()]).encode()
        path = os.path.join(self.checkpoints, f"{hashlib.sha256(identity).hexdigest()[:16]}.json")
        os.makedirs(self.checkpoints, exist_ok=True)
        self.used.add(path)
        return ber(settings, at, workers=self.workers, scheduler=self.scheduler, checkpoint=path,
                   **limits)

    def sweep(self, scheme: str, figure: Rates, index: int) -> Sweep:
        """Adds a point at a time, since those below the floor would take longest."""
        curve, over = figure.curves[index], figure.over
        points = []
        for x in (x for x in curve.at or figure.at if x >= curve.first):
            self.on_point(index, curve, f"{over.key}={x:g}" if over else f"{x:g} dB")
            part = self.run(self.settings(scheme, figure, curve, x), figure, curve,
                            [x if not over else over.snr if curve.snr is None else curve.snr])
            points.append(replace(part.points[0], x=x))
            if not over and part.rate[0] < figure.floor:
                break
        sweep = Sweep(part.job, over.label if over else part.axis, points)
        return sweep if figure.tally == sweep.unit else sweep.counting(figure.tally)

    def needed(self, scheme: str, figure: Rates, over: Over, index: int) -> Series:
        """Each point is where a sweep over the SNR meets the target; NaN if it never does."""
        curve, levels = figure.curves[index], []
        for x in figure.at:
            self.on_point(index, curve, f"{over.key}={x:g}")
            settings, points = self.settings(scheme, figure, curve, x), []
            for snr in over.search:
                part = self.run(settings, figure, curve, [snr])
                points += part.points
                if part.rate[0] < figure.target:
                    break
            levels.append(Sweep(part.job, part.axis, points).crossing(figure.target))
        return Series(curve.group, curve.variant, np.array(figure.at), np.array(levels),
                      measures={f"dB at {over.key}={figure.at[end]:g}": levels[end]
                                for end in (0, -1)})

    def panels(self, scheme: str, figure: Figure) -> list[Panel]:
        if isinstance(figure, Computed):
            return figure.panels(np.random.default_rng(self.seed), self.depth)
        if figure.over and figure.over.search:
            return [Panel("", figure.over.label, f"Eb/N0 (dB) for a BER of {figure.target:g}",
                          [self.needed(scheme, figure, figure.over, index)
                           for index in range(len(figure.curves))])]
        panel = Panel("", "", f"{figure.tally[:-1].capitalize()} error rate", logarithmic=True,
                      floor=figure.floor)
        for index, curve in enumerate(figure.curves):
            sweep = self.sweep(scheme, figure, index)
            panel.x_label = sweep.axis
            panel.series += series_of(curve, sweep, figure)
        if not self.overrides:  # which a closed form would not follow
            panel.series += [exact_series(label, figure) for label in figure.exact]
        return [panel]

    def forget(self) -> None:
        """Removes this study's checkpoints, and their folder if it is then empty."""
        for path in self.used:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(path)
        with contextlib.suppress(OSError):
            os.rmdir(self.checkpoints)


def exact_series(label: str, figure: Rates) -> Series:
    x = np.linspace(figure.at[0], figure.at[-1], EXACT_POINTS)
    y = np.array([figure.exact[label](float(value)) for value in x])
    level = np.interp(-math.log(figure.target), -np.log(y.clip(1e-300)), x, math.nan, math.nan)
    return Series("", label, x, y, measures={quoted_name(figure): float(level)})


def quoted_name(figure: Rates) -> str:
    return f"{figure.over.key if figure.over else 'dB'} at {figure.target:g}"


def series_of(curve: Curve, sweep: Sweep, figure: Rates) -> list[Series]:
    """Theory is left out where the settings have none, as with an estimated channel."""
    def crossing(name: str | None = None) -> float:
        falling = sweep.crossing(figure.target, name)
        rises = figure.over and math.isnan(falling)
        return sweep.crossing(figure.target, name, rising=True) if rises else falling

    quoted = quoted_name(figure)
    counts = {"low": sweep.low, "high": sweep.high, "errors": sweep.errors, "bits": sweep.trials,
              "draws": sweep.draws}
    counted = Series(curve.group, curve.variant, sweep.x, sweep.rate, counts,
                     sweep.others.get(curve.theory), {quoted: crossing()})
    if counted.theory is not None:
        counted.measures["in theory"] = crossing(curve.theory)
    return [counted, *(Series(group, label, sweep.x, sweep.others[name],
                              measures={quoted: crossing(name)})
                       for group, named in (("", curve.references), (curve.group, curve.companions))
                       for name, label in named.items() if name in sweep.others)]
