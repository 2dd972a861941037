# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a figure's declaration into numbers."""

import contextlib
import hashlib
import json
import math
import os
from dataclasses import dataclass, field
from typing import Any, Callable

import numpy as np
from gnuradio import mccdma

from ..sweep import Sweep, ber
from .model import Computed, Curve, Figure, Panel, Rates, Series

LEAST_DRAWS = 16


@dataclass
class Study:
    """How figures are run. The folder `checkpoints` lets an equal study carry on from this one."""

    checkpoints: str
    overrides: dict[str, str] = field(default_factory=dict)
    depth: float = 1.0
    seed: int = 1
    workers: int | None = None
    scheduler: str | None = None
    on_point: Callable[[int, Curve, float], None] = lambda index, curve, x: None
    used: set[str] = field(default_factory=set)

    def settings(self, scheme: str, figure: Rates, curve: Curve) -> Any:
        for key in self.overrides.keys() & curve.settings.keys():
            raise ValueError(f"{key} tells its curves apart, so it cannot be set; use mccdma ber")
        changes = {**figure.settings, **curve.settings, **self.overrides}
        return mccdma.paper_settings(scheme).changed(changes).check()

    def check(self, scheme: str, figure: Figure) -> None:
        if isinstance(figure, Rates):
            for curve in figure.curves:
                self.settings(scheme, figure, curve)

    def sweep(self, settings: Any, figure: Rates, index: int) -> Sweep:
        """Adds a point at a time, since those below the floor would take longest."""
        curve = figure.curves[index]
        errors, draws = curve.errors or figure.errors, curve.max_draws or figure.max_draws
        limits: dict[str, Any] = {
            "errors": math.ceil(errors * self.depth), "seed": self.seed,
            "max_draws": max(round(draws * self.depth), LEAST_DRAWS),
            "message_bits": figure.message_bits, "theory": bool(curve.theory or curve.references)}
        identity = json.dumps([settings.to_dict(), limits, mccdma.version()]).encode()
        path = os.path.join(self.checkpoints, f"{hashlib.sha256(identity).hexdigest()[:16]}.json")
        os.makedirs(self.checkpoints, exist_ok=True)
        self.used.add(path)
        at = [x for x in figure.at if x >= curve.first]
        for count, x in enumerate(at, 1):
            self.on_point(index, curve, x)
            sweep = ber(settings, at[:count], workers=self.workers, scheduler=self.scheduler,
                        checkpoint=path, **limits)
            if sweep.rate[-1] < figure.floor:
                break
        return sweep

    def panels(self, scheme: str, figure: Figure) -> list[Panel]:
        if isinstance(figure, Computed):
            return figure.panels(np.random.default_rng(self.seed), self.depth)
        panel = Panel("", "", "Bit error rate", logarithmic=True, floor=figure.floor)
        for index, curve in enumerate(figure.curves):
            sweep = self.sweep(self.settings(scheme, figure, curve), figure, index)
            panel.x_label = sweep.axis
            panel.series += series_of(curve, sweep, figure.target)
        return [panel]

    def forget(self) -> None:
        """Removes this study's checkpoints, and their folder if it is then empty."""
        for path in self.used:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(path)
        with contextlib.suppress(OSError):
            os.rmdir(self.checkpoints)


def series_of(curve: Curve, sweep: Sweep, target: float) -> list[Series]:
    """Theory is left out where the settings have none, as with an estimated channel."""
    quoted = f"dB at {target:g}"
    counts = {"low": sweep.low, "high": sweep.high, "errors": sweep.errors, "bits": sweep.trials,
              "draws": sweep.draws}
    counted = Series(curve.group, curve.variant, sweep.x, sweep.rate, counts,
                     sweep.others.get(curve.theory), {quoted: sweep.crossing(target)})
    if counted.theory is not None:
        counted.measures["in theory"] = sweep.crossing(target, curve.theory)
    return [counted, *(Series("", label, sweep.x, sweep.others[name],
                              measures={quoted: sweep.crossing(target, name)})
                       for name, label in curve.references.items() if name in sweep.others)]
