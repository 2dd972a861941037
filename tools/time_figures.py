# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the table from which `mccdma reproduce` says how long it will take.

    ./dev python tools/time_figures.py [NAME...]

It runs a small part of each point on one thread, and scales the CPU time to the whole point.
Figures that are not error rates run whole.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

from gnuradio.mccdma import figures
from gnuradio.mccdma.figures.model import Curve, Figure, Rates
from gnuradio.mccdma.figures.study import Study
from gnuradio.mccdma.sweep import Sweep, api
from gnuradio.mccdma.sweep.job import Point

TABLE = Path(__file__).resolve().parents[1] / "python/mccdma/figures/seconds.json"
PART = 0.02


class Rehearsal(Study):
    seconds = 0.0

    def run(self, settings: Any, figure: Rates, curve: Curve, at: list[float]) -> Sweep:
        job = api.make_job("ber", settings, draws=None, **self.limits(figure, curve))
        simulation, point = job.simulation(), Point(at[0])
        start = time.process_time()
        while job.progress(point) < PART or point.draws < 4:
            draws = min(max(point.draws // 4, 4), job.max_draws - point.draws)
            point = point.plus(draws, simulation.run(point.x, job.seed, point.draws, draws))
        self.seconds += (time.process_time() - start) / job.progress(point)
        return Sweep(job, simulation.axis, [point])


def seconds(name: str, figure: Figure) -> float:
    study, start = Rehearsal(""), time.process_time()
    study.panels(figures.scheme_of(name), figure)
    return study.seconds or time.process_time() - start


def main() -> None:
    table = figures.cpu_seconds()
    for name, figure in figures.select(sys.argv[1:]).items():
        table[name] = max(round(seconds(name, figure), 1), 0.1)
        print(name, table[name], flush=True)
    TABLE.write_text(json.dumps({name: table[name] for name in figures.catalogue()
                                 if name in table}, indent=1) + "\n")


if __name__ == "__main__":
    main()
