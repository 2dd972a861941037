# SPDX-License-Identifier: GPL-3.0-or-later
"""Goodput of a simulated two-way link at 1 MS/s, beside its fixed modes and Shannon's limit.

The base always has data for one station, on one frequency. It also measures slow fading, and the
recovery from a drop of 20 dB.
"""

import argparse
import json
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from gnuradio.mccdma import plotting

SAMPLE_RATE = 1e6
ADAPT = -1
SNRS = (*range(-10, 15, 2), 18, 22, 26, 30)
SETTLING = 0.5  # seconds before each measurement
BELOW, ABOVE = 0.3, 0.9  # dB from an SNR to the needs of the fixed modes that may be best there
DRAWN = 4  # fixed modes
FADING_DB, FADING_HZ = 8, (0.25, 1)
FIXED_TURN = 0.2  # seconds, in fading, where a fixed mode gains nothing from short turns
DROP_FROM, DROP_DB, DROP_STEP, DROP_SEEDS = (30, 20, 10), 20, 0.05, 3
Point = dict[str, float]


class Link:
    def __init__(self, program: str, profile: str, seed: int) -> None:
        self.program, self.profile, self.seed = program, profile, seed
        self.modes = self.call()

    def call(self, *words: float, keys: str = "") -> Any:
        done = subprocess.run([self.program, *map(str, words)], input=f"{self.profile}\n{keys}",
                              text=True, capture_output=True)
        if done.returncode:
            sys.exit(done.stderr or f"{self.program} ended with status {done.returncode}")
        return json.loads(done.stdout)

    def measure(self, modes: list[int], snr: float, seconds: float, keys: str = "",
                turn: float = 0) -> dict[int, Point]:
        def run(mode: int) -> Any:
            return self.call(mode, self.seed, 0 if mode == ADAPT else turn, snr, SETTLING, snr,
                             seconds, keys=keys)[1]

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return dict(zip(modes, pool.map(run, modes)))

    def near(self, snr: float, below: float, above: float) -> list[int]:
        """The modes that need about this SNR, and always the fastest that needs less."""
        under = [i for i, mode in enumerate(self.modes) if mode["need_db"] <= snr]
        return sorted({*under[-1:], *(i for i, mode in enumerate(self.modes)
                                      if snr - below <= mode["need_db"] <= snr + above)})

    def compare(self, title: str, points: dict[int, Point]) -> None:
        adaptive = points[ADAPT]
        line = f"{title}: {adaptive['goodput'] / 1e3:.1f} kbit/s"
        line += f", {adaptive['loss']:.1%} of first tries lost"
        best = max(points, key=lambda mode: 0 if mode == ADAPT else points[mode]["goodput"])
        if best != ADAPT and points[best]["goodput"]:
            share = adaptive["goodput"] / points[best]["goodput"]
            line += f", {share:.0%} of the best fixed mode ({self.modes[best]['name']})"
        print(line, flush=True)

    def recovery(self, snr: float, seed: int) -> tuple[float, float]:
        """Seconds from a drop until data flow again, and the goodput from 1 to 3 s after it."""
        count = round(1 / DROP_STEP)
        low = snr - DROP_DB
        *steps, later = self.call(ADAPT, seed, 0, snr, SETTLING + 0.035 * (seed % 10),
                                  *[low, DROP_STEP] * count, low, 2)[1:]
        # What arrives in the first step may have been sent before the drop.
        flowing = [n + 1 for n, step in enumerate(steps) if n > 0 and step["goodput"]]
        return min(flowing, default=math.inf) * DROP_STEP, later["goodput"]


def draw(link: Link, curves: dict[int, dict[int, Point]], drawn: list[int], chip_rate: float,
         path: str) -> None:
    with plotting.figure(height=2.9) as figure:
        (axes,), below = plotting.panels(figure)
        axes.semilogy(SNRS, [chip_rate / 1e3 * math.log2(1 + 10**(snr / 10)) for snr in SNRS],
                      label="Shannon's limit", color="0.3", **plotting.theory())
        for index, mode in enumerate([ADAPT, *reversed(drawn)]):
            points = [(snr, at[mode]["goodput"] / 1e3) for snr, at in curves.items() if mode in at]
            axes.plot(*zip(*points), label=link.modes[mode]["name"] if index else "adaptive",
                      zorder=2 if index else 3, markerfacecolor="none" if index else None,
                      **plotting.curve(index))
        axes.set(xlabel="SNR per chip (dB)", ylabel="Goodput (kbit/s)", xlim=(SNRS[0], SNRS[-1]),
                 ylim=(10, None))
        axes.grid()
        plotting.legend_below(below, *axes.get_legend_handles_labels())
        Path(path).write_bytes(plotting.render(figure, plotting.format_of(path)))


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev goodput", description=__doc__)
    parser.add_argument("program", help=argparse.SUPPRESS)
    parser.add_argument("--profile", default="fde", help="a built-in profile or a preset")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--seconds", type=float, default=4,
                        help="simulated for each point, 1 to 600; fading takes five times as many")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("-o", "--output", metavar="FILE", help="a plot: .png, .svg or .pdf")
    args = parser.parse_args()
    if not 1 <= args.seconds <= 600:
        parser.error("--seconds must be from 1 to 600")
    if args.output:
        try:
            plotting.format_of(args.output)
        except ValueError as error:
            parser.error(str(error))
    link = Link(args.program, "\n".join([f"scheme={args.profile}", *args.set]), args.seed)
    chip_rate = SAMPLE_RATE / link.modes[0]["sps"]

    usable = link.near(SNRS[0], 0, math.inf)
    drawn = sorted({usable[round(n * (len(usable) - 1) / (DRAWN - 1))] for n in range(DRAWN)})
    curves = {}
    for snr in SNRS:
        shown = [mode for mode in drawn if args.output and link.modes[mode]["need_db"] < snr + 3]
        modes = sorted({ADAPT, *link.near(snr, BELOW, ABOVE), *shown})
        curves[snr] = link.measure(modes, snr, args.seconds)
        link.compare(f"{snr:3} dB", curves[snr])
    if args.output:
        draw(link, curves, drawn, chip_rate, args.output)

    most = max(mode["codes"] for mode in link.modes)
    modes = [i for i in link.near(FADING_DB, 8, math.inf) if link.modes[i]["codes"] == most]
    for hertz in FADING_HZ:
        keys = f"paths=1\ndoppler={hertz / chip_rate}"
        link.compare(f"{FADING_DB} dB, flat Rayleigh fading at {hertz:g} Hz",
                     link.measure([ADAPT, *modes], FADING_DB, 5 * args.seconds, keys, FIXED_TURN))
    for snr in DROP_FROM:
        times, goodputs = zip(*(link.recovery(snr, args.seed + n) for n in range(DROP_SEEDS)))
        steady = max(curves[snr - DROP_DB][ADAPT]["goodput"], 1)
        print(f"{snr} dB to {snr - DROP_DB} dB: data again within {max(times):.2f} s, and from 1 s "
              f"on at least {min(goodputs) / steady:.0%} of the steady goodput", flush=True)


if __name__ == "__main__":
    main()
