# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep over the offered load of users who send at random times, and its throughput.

Load and throughput are in packets for each burst's length of time.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import mccdma
from numpy.typing import NDArray

from .. import plotting
from ..terminal import aligned
from .job import Job
from .plot import title
from .result import Sweep, plain

MAX_DRAWS = 100  # each has 24 packets or more
TITLES = {"x": "load", "throughput": "throughput", "uncancelled_throughput": "not cancelling",
          "aloha_throughput": "ALOHA", "sum_rate": "bits/chip", "per": "per", "low": "low",
          "high": "high", "packets": "packets", "draws": "draws"}


@dataclass(frozen=True)
class AccessJob(Job):
    eb_n0_db: float = math.inf
    spread_db: float = 0.0

    def simulation(self) -> Any:
        return mccdma.simulation.random_access(self.setup(), self.eb_n0_db, self.spread_db,
                                               self.message_bits)

    def batch(self, first: int) -> int:
        return 1

    def check(self, loads: list[float]) -> None:
        """Has the library refuse a load before any is run."""
        simulation = self.simulation()
        for load in loads:
            simulation.run(load, self.seed, 0, 0)


def aloha(load: NDArray[np.float64], users: int) -> NDArray[np.float64]:
    """The throughput if every overlap loses both packets, and nothing else loses any.

    Each other user must be pausing when a burst starts, and go on pausing until it ends. With many
    users this tends to G exp(-2G).
    """
    busy = load / users
    with np.errstate(divide="ignore"):
        return np.asarray(load * ((1 - busy) * np.exp(-busy / (1 - busy))) ** (users - 1))


class Throughput(Sweep):
    def columns(self) -> dict[str, NDArray[Any]]:
        lost = self.others.get("uncancelled", self.rate)  # both are NaN before the first draw
        return super().columns() | {
            "throughput": self.x * (1 - self.rate), "uncancelled_throughput": self.x * (1 - lost),
            "aloha_throughput": aloha(self.x, int(self.settings["users"]))}

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"eb_n0_db": plain(vars(self.job)["eb_n0_db"])}

    def table(self) -> list[str]:
        styles = {"x": "g", "packets": ",", "draws": ",", "per": ".2e", "low": ".2e", "high": ".2e"}
        return aligned([tuple(TITLES.values()), *(
            tuple("-" if row.get(key) is None else format(row[key], styles.get(key, ".3f"))
                  for key in TITLES) for row in self.rows())])

    def encode(self, kind: str) -> bytes:
        return self.picture(kind) if kind in plotting.FORMATS else super().encode(kind)

    def picture(self, kind: str) -> bytes:
        order, job = np.argsort(self.x), vars(self.job)
        curves: dict[str, Sweep] = {"cancelling": self}
        if "uncancelled" in self.others:
            curves["not cancelling"] = self.counting("uncancelled")
        with plotting.figure(height=2.5) as figure:
            [axes], below = plotting.panels(figure)
            for index, (label, sweep) in enumerate(curves.items()):
                bars = self.x * np.array([sweep.high - sweep.rate, sweep.rate - sweep.low])
                axes.errorbar(self.x[order], (self.x * (1 - sweep.rate))[order],
                              np.maximum(bars[:, order], 0), label=label, elinewidth=0.6,
                              capsize=1.5, fillstyle="none", **plotting.curve(index))
            loads = np.linspace(0, self.x.max(), 200)
            axes.plot(loads, aloha(loads, int(self.settings["users"])), label="plain ALOHA",
                      color=plotting.COLORS[3], **plotting.theory())
            axes.set(xlabel="Offered load (packets a burst length)", xlim=(0, None),
                     ylabel="Throughput (same unit)", ylim=(0, None))
            axes.axline((0, 0), slope=1, color="0.5", label="no loss", **plotting.theory(1))
            axes.grid()
            plotting.legend_below(below, *axes.get_legend_handles_labels())
            spread = f", levels over {job['spread_db']:g} dB" if job["spread_db"] else ""
            plotting.heading(figure, f"{title(self)}, Eb/N0 {job['eb_n0_db']:g} dB{spread}")
            return plotting.render(figure, kind)
