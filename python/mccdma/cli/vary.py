# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx --vary`: the runs that it asks for, and their table. The library judges keys and values."""

import argparse
import itertools
import math
from typing import Any

from gnuradio import mccdma

from . import options, testing
from .console import Result, count

MAX_RUNS = mccdma.receiver.max_variants + 1
RATES = {"raw_ber": "raw BER (95% interval)", "ber": "BER", "per": "PER"}


def alternatives(text: str) -> tuple[str, list[str]]:
    key, listed = options.assignment(text)
    values = [value.strip() for value in listed.split(",")]
    if len(values) < 2 or len(set(values)) < len(values) or "" in values:
        raise argparse.ArgumentTypeError(
            f"must be KEY=A,B,... with two or more different values, not '{text}'")
    return key, values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--vary", metavar="KEY=A,B,...", type=alternatives, action="append",
                        default=[],
                        help="decode the same bursts with each of these values of a local setting; "
                             f"may be repeated, for up to {MAX_RUNS} combinations; -o and --log "
                             "take the first")


def plan(args: argparse.Namespace) -> None:
    """Gives `args` the `runs`, and sets the keys of the first, which is a receiver as any other."""
    keys = [key for key, _ in args.vary]
    for key in keys:
        if keys.count(key) > 1 or key in dict(args.set):
            raise ValueError(f"--vary {key}: give a key once, in either --vary or --set")
        if key == "scheme":
            raise ValueError("cannot vary scheme: both ends must share it")
    lists = [values for _, values in args.vary]
    if (total := math.prod(map(len, lists))) > MAX_RUNS:
        raise ValueError(f"--vary takes at most {MAX_RUNS} combinations, not {total:,}")
    args.runs = [dict(zip(keys, values)) for values in itertools.product(*lists)] if keys else []
    args.set = args.set + [(key, values[0]) for key, values in args.vary]


def for_others(args: argparse.Namespace) -> argparse.Namespace:
    """The options of the runs after the first, which write nothing."""
    silent: dict[str, Any] = {"runs": [], "output": None, "log": None, "log_arrays": False}
    return argparse.Namespace(**vars(args) | silent)


def join(runs: list[dict[str, str]], results: list[Result], any_will_do: bool) -> Result:
    """The first run's result, with all of them as `runs` and as a table."""
    first = results[0]
    fields = [{"set": run, "complete": result.complete, **result.fields}
              for run, result in zip(runs, results)]
    heard = first.fields
    summary = [f"bursts    {heard['bursts_heard']:,} heard, "
               + count(heard["header_failures"], "header failure")]
    if heard["burst_snr_db"] is not None:
        summary[0] += f"; mean SNR {heard['burst_snr_db']:.1f} dB"
    summary += table([cells(run) for run in fields])
    if heard.get("output") not in (None, "-"):
        summary.append(f"received  the first run's file, in {heard['output']}")
    # The table shows what each run lost, so only the best explains its losses.
    best = max(results, key=lambda result: (result.complete, result.fields["packets_ok"]))
    judged = best if any_will_do else first
    error = next((result.error for result in results if result.error), "")
    return Result(judged.complete, {**heard, "runs": fields}, summary, judged.warnings, error)


def cells(run: dict[str, Any]) -> dict[str, str]:
    row = {**run["set"], "good": f"{run['packets_ok']:,}", "failed": f"{run['crc_failures']:,}"}
    if "test" in run:
        return row | {title: testing.rate(run, key) for key, title in RATES.items()}
    return row | {"EVM": "-" if run["evm"] is None else f"{run['evm']:.1%}",
                  "file": "whole" if run["complete"] else "incomplete"}


def table(rows: list[dict[str, str]]) -> list[str]:
    widths = {name: max(len(name), *(len(row[name]) for row in rows)) for name in rows[0]}
    return ["  ".join(row[name].ljust(width) for name, width in widths.items()).rstrip()
            for row in [{name: name for name in widths}, *rows]]
