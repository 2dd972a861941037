# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma reproduce`: the papers' figures, as plots and CSV."""

import argparse
import logging
import math
import os
import time
from typing import Any

from .. import figures, plotting
from ..figures import output
from ..figures.model import Computed, Curve, Figure, Panel, Rates
from ..figures.study import Study
from ..sweep import files, pool, result
from ..terminal import Progress, aligned, duration
from . import console, options, signals, sweeping

QUICK_DEPTH = 0.1
DRAWING_SECONDS = 0.5
POINT_SECONDS = 0.04  # for its threads, their draws past its end, and its checkpoint
UNTIMED_SECONDS = 30.0  # for a figure that the table of times lacks
WORTH_SAYING = 10.0  # seconds
CHECKPOINTS = ".resume"
SHARED = {
    "profile": {"help": argparse.SUPPRESS},
    "packet_bytes": {"default": None, "help": argparse.SUPPRESS},
    "set": {"help": "change one setting of every simulated curve; may be repeated"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("names", metavar="NAME", nargs="*", help="a scheme or a figure (default: all)")
    add("--list", action="store_true", help="name the figures and their times, and draw none")
    add("-o", "--output", metavar="FOLDER", dest="folder", type=options.input_path,
        default="figures", help="where plots and CSV go (default: %(default)s)")
    add("--format", choices=(*plotting.FORMATS, "none"), default="png",
        help="of the plots (default: %(default)s)")
    depth = parser.add_mutually_exclusive_group().add_argument
    depth("--depth", metavar="X", type=options.ranged(float, 0.001, 1e6), default=1.0,
          help="run X times the usual errors and draws")
    depth("--quick", dest="depth", action="store_const", const=QUICK_DEPTH,
          help=f"the same as --depth {QUICK_DEPTH}")
    sweeping.add_workers(parser)


def expected_seconds(args: argparse.Namespace, chosen: dict[str, Figure]) -> dict[str, float]:
    """Only error rates are shared among the threads."""
    table = figures.cpu_seconds()
    threads: int = min(args.threads or pool.cores(), pool.cores())

    def seconds(name: str, figure: Figure) -> float:
        work = table.get(name, UNTIMED_SECONDS) * float(args.depth)
        if not isinstance(figure, Rates):
            return work
        points = sum(len(curve.at or figure.at) for curve in figure.curves)
        return work / threads + points * POINT_SECONDS * min(float(args.depth), 1)

    return {name: DRAWING_SECONDS + seconds(name, figure) for name, figure in chosen.items()}


def announce(args: argparse.Namespace, seconds: dict[str, float]) -> None:
    total = sum(seconds.values())
    if total < WORTH_SAYING:
        return
    where = " here, and less on a cluster" if args.scheduler else ""
    console.warn(f"{console.count(len(seconds), 'figure')} will take roughly {duration(total)}"
                 f"{where}; Ctrl-C keeps the work so far")
    if not args.names:
        console.warn("for less, name some figures of --list, or add --quick")


def listing(chosen: dict[str, Figure], seconds: dict[str, float]) -> console.Result:
    width = max(map(len, chosen))
    entries = [{"name": name, "title": figure.title, "expected_seconds": seconds[name]}
               for name, figure in chosen.items()]
    return console.Result(True, {"figures": entries},
                          [f"{name:{width}}  {duration(max(seconds[name], 1)):>7}  {figure.title}"
                           for name, figure in chosen.items()])


def paths_of(args: argparse.Namespace, name: str) -> dict[str, str]:
    return {kind: os.path.join(args.folder, f"{name}.{kind}")
            for kind in (args.format, "csv") if kind != "none"}


def prepare(args: argparse.Namespace, chosen: dict[str, Figure], study: Study) -> None:
    """Refuses what it can before any time is spent."""
    if args.profile or args.packet_bytes:
        raise ValueError("the papers fix the profile and the message length; use --set")
    if args.folder == "-":
        raise ValueError("-o takes a folder, not standard output")
    for name, figure in chosen.items():
        try:
            study.check(figures.scheme_of(name), figure)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from error
    fixed = [name for name, figure in chosen.items() if isinstance(figure, Computed)]
    if args.set and len(fixed) == len(chosen):
        raise ValueError(f"--set does not apply to {', '.join(fixed)}")
    if args.set and fixed:
        console.warn(f"--set does not apply to {', '.join(fixed)}")
    os.makedirs(args.folder, exist_ok=True)
    for name in chosen:
        for path in paths_of(args, name).values():
            result.format_of(path)
            files.check_writable(path)


def measures_of(panels: list[Panel]) -> dict[str, dict[str, float]]:
    measures: dict[str, dict[str, float]] = {}
    for series in (series for panel in panels for series in panel.series if series.measures):
        measures.setdefault(series.label, {}).update(series.measures)
    return measures


def draw(args: argparse.Namespace, name: str, figure: Figure, study: Study) -> dict[str, Any]:
    scheme = figures.scheme_of(name)
    panels = study.panels(scheme, figure)
    title = f"{scheme}, figure {figure.number}: {figure.title}"
    if study.overrides and isinstance(figure, Rates):
        title += ", with " + ", ".join(f"{key}={value}" for key, value in study.overrides.items())
    paths = paths_of(args, name)
    for kind, path in paths.items():
        files.write_whole(path, output.table(panels) if kind == "csv"
                          else output.picture(title, panels, kind))
    return {"name": name, "title": title, "files": list(paths.values()),
            "measures": measures_of(panels)}


def summary(entry: dict[str, Any]) -> list[str]:
    """A dash stands for a rate that no two points with errors lie around."""
    lines = [f"{entry['title']} ({', '.join(entry['files'])})"]
    measures = entry["measures"]
    names = list(dict.fromkeys(name for values in measures.values() for name in values))
    rows = [["", *names]] if names else []
    for label, values in measures.items():
        numbers = [values.get(name, math.nan) for name in names]
        rows.append([label, *("-" if math.isnan(value) else f"{value:.2f}" for value in numbers)])
    return lines + [f"  {line}" for line in aligned(rows, labelled=True, least=6)]


def draw_all(args: argparse.Namespace, chosen: dict[str, Figure], study: Study,
             entries: list[dict[str, Any]]) -> None:
    progress, seconds = Progress(), expected_seconds(args, chosen)
    done = 0.0

    def show(part: float, text: str) -> None:
        progress.show((done + part * seconds[name]) / sum(seconds.values()),
                      f"{name} ({len(entries) + 1} of {len(chosen)}){text}")

    def show_point(index: int, curve: Curve, where: str) -> None:
        assert isinstance(figure, Rates)
        show(index / len(figure.curves), f": {curve.label} at {where}")

    study.on_point = show_point
    announce(args, seconds)
    try:
        for name, figure in chosen.items():
            show(0, "")
            entries.append(draw(args, name, figure, study))
            done += seconds[name]
    finally:
        progress.clear()


def run(args: argparse.Namespace) -> console.Result:
    chosen = figures.select(args.names)
    if args.list:
        return listing(chosen, expected_seconds(args, chosen))
    study = Study(os.path.join(args.folder, CHECKPOINTS), dict(args.set), args.depth, args.seed,
                  args.threads, args.scheduler)
    prepare(args, chosen, study)
    if os.path.isdir(study.checkpoints) and os.listdir(study.checkpoints):
        console.warn(f"resuming from whatever fits in {study.checkpoints}")
    report, start = console.Result(), time.monotonic()
    entries: list[dict[str, Any]] = []
    logging.disable()  # Dask would log a traceback for each fault that we report in a line
    try:
        with signals.as_keyboard_interrupt():
            draw_all(args, chosen, study, entries)
            study.forget()
        report.complete = True
    except KeyboardInterrupt:
        report.warnings.append(f"interrupted; the same command resumes from {study.checkpoints}")
    report.fields = {"figures": entries, "seed": args.seed, "depth": args.depth,
                     "interrupted": not report.complete, "seconds": time.monotonic() - start}
    report.summary = [line for entry in entries for line in summary(entry)]
    return report
