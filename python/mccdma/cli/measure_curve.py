# SPDX-License-Identifier: GPL-3.0-or-later
"""A measurement's points, the simulated ones beside them, and their table, CSV and plot."""

import csv
import io
import math
from typing import Any

from .. import plotting
from ..sweep import Interrupted, api
from ..terminal import aligned
from . import signals
from .measure_plan import LABELS, POWERS, Plan, text_of

COUNTS = ("bursts", "failed", "missed", "raw_bits", "raw_errors", "bits", "errors")
RATES = {"per": "PER", "ber": "BER", "raw_ber": "Raw BER"}
INTERVALS = [name + end for name in (*RATES, "simulated_per") for end in ("", "_low", "_high")]
COLUMNS = ("step", "value", "snr_db", "snr_inferred", "eb_n0_db", *COUNTS, *INTERVALS)

Point = dict[str, Any]


def points_of(plan: Plan, rows: list[Point], gains: list[float]) -> list[Point]:
    """`rows` are the counts of the first steps, and `gains` those that the radio took, if known."""
    points, values = [], [*gains, *plan.values[len(gains):]]
    for index, row in enumerate(rows):
        point: Point = {key: math.nan if row.get(key) is None else row[key] for key in COLUMNS}
        point.update(step=index, value=values[index], snr_inferred=False)
        points.append(point)
    if plan.key in POWERS:
        infer_snr(points)
    for index, point in enumerate(points):
        antennas = int(plan.settings[index].get("rx_antennas"))
        chips_per_bit = plan.chips(index) / (8 * plan.packet_bytes)
        point["eb_n0_db"] = point["snr_db"] + 10 * math.log10(chips_per_bit / antennas)
    return points


def infer_snr(points: list[Point]) -> None:
    """Where most bursts were missed, those that were heard flatter the SNR. It then follows from
    the nearest step where most were heard."""
    def heard(point: Point) -> bool:
        return bool(point["bursts"] > point["missed"])

    known = [point for point in points if heard(point)]
    for point in points:
        if known and not heard(point):
            near = min(known, key=lambda other: math.fabs(other["value"] - point["value"]))
            point.update(snr_db=near["snr_db"] + point["value"] - near["value"], snr_inferred=True)


def simulate(plan: Plan, points: list[Point], draws: int, open_loop: bool) -> bool:
    """Adds what `mccdma per` gives at each point's Eb/N0. Returns false if interrupted."""
    groups: dict[int, list[Point]] = {}  # by the step whose settings they share
    for point in points:
        if api.LOWEST_DB <= point["eb_n0_db"] <= api.HIGHEST_DB:
            groups.setdefault(0 if plan.key in LABELS else point["step"], []).append(point)
    for index, group in groups.items():
        if plan.key == "level":  # the lowest, at which no peak is limited
            index = min(range(len(plan.values)), key=lambda each: float(plan.values[each]))
        try:
            with signals.as_keyboard_interrupt():
                sweep = api.per(plan.settings[index], [point["eb_n0_db"] for point in group],
                                {"feedback_loss": 1} if open_loop else None, draws=draws,
                                packet_bytes=plan.packet_bytes, seed=plan.seed, progress=True)
        except (Interrupted, KeyboardInterrupt):
            return False
        for point, rate, low, high in zip(group, sweep.rate, sweep.low, sweep.high):
            point.update(simulated_per=float(rate), simulated_per_low=float(low),
                         simulated_per_high=float(high))
    return True


def table(plan: Plan, points: list[Point]) -> list[str]:
    def cell(value: float, style: str) -> str:
        return "-" if math.isnan(value) else format(value, style)

    rows = [[plan.key, "SNR (dB)", "heard", "failed", "missed", "raw BER", "BER", "PER",
             "simulated"]]
    for point in points:
        snr = cell(point["snr_db"], ".1f")
        rows.append([text_of(point["value"]), f"({snr})" if point["snr_inferred"] else snr,
                     *(f"{point[key]:,}" for key in COUNTS[:3]),
                     *(cell(point[key], ".2e") for key in ("raw_ber", "ber", "per",
                                                           "simulated_per"))])
    return aligned(rows)


def as_csv(plan: Plan, points: list[Point]) -> bytes:
    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.7g}"
        return int(value) if isinstance(value, bool) else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(plan.key if name == "value" else name for name in COLUMNS)
    writer.writerows([cell(point[name]) for name in COLUMNS] for point in points)
    return text.getvalue().encode()


def draw_rate(axes: Any, places: list[float], points: list[Point], name: str, label: str,
              look: dict[str, Any]) -> None:
    """A logarithmic axis has no 0, so a point without errors shows the top of its interval."""
    placed = sorted((pair for pair in zip(places, points) if math.isfinite(pair[0])),
                    key=lambda pair: pair[0])
    shown = [(x, point[name], point[name + "_low"], point[name + "_high"]) for x, point in placed]
    if all(math.isnan(rate) for _, rate, _, _ in shown):
        return
    axes.plot([x for x, *_ in shown], [rate or math.nan for _, rate, _, _ in shown], label=label,
              **look)
    for x, rate, low, high in shown:
        if rate > 0:
            axes.vlines(x, low, high, color=look["color"], linewidth=0.5)
        elif rate == 0 and name == "per":
            axes.plot(x, high, "v", color=look["color"], markerfacecolor="none")


def picture(plan: Plan, points: list[Point], against: str | None, kind: str) -> bytes:
    values = [point["value"] for point in points]
    by_snr = ((against == "snr" if against else plan.key in POWERS)
              and any(math.isfinite(point["snr_db"]) for point in points))
    named = not by_snr and any(isinstance(value, str) for value in values)
    places = [point["snr_db"] if by_snr else point["step"] if named else point["value"]
              for point in points]
    apart = {"linestyle": "none"} if named or (by_snr and plan.key not in LABELS) else {}
    with plotting.figure(height=2.9) as figure:
        axes = figure.subplots()
        axes.set_yscale("log")
        for index, (name, label) in enumerate(RATES.items()):
            draw_rate(axes, places, points, name, label, plotting.curve(index) | apart)
        draw_rate(axes, places, points, "simulated_per", "Simulated PER",
                  {**plotting.theory(), "color": "0.45", "marker": "x", **apart})
        if any(point["per"] == 0 for point in points):
            axes.plot([], [], "v", color=plotting.COLORS[0], markerfacecolor="none",
                      label="No loss: 95% bound")
        if named:
            axes.set_xticks(places, [plotting.literal(text_of(value)) for value in values])
            axes.set_xlim(-0.5, len(places) - 0.5)
        axes.set(xlabel="SNR per chip (dB)" if by_snr else LABELS.get(plan.key, plan.key),
                 ylabel="Error rate", ylim=(min(axes.get_ylim()[0], 0.05), 1.5))
        axes.grid()
        axes.legend(loc="lower center", bbox_to_anchor=(0.45, 1), ncol=3, columnspacing=0.8)
        return plotting.render(figure, kind)
