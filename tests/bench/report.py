# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the library beside its peers, checks every output, and sums up the targets.

The exit status is 1 if an output was wrong. A missed target or a missing peer is only reported.
"""

import argparse
import contextlib
import ctypes
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from dataclasses import asdict, dataclass, field
from pathlib import Path

import process
from gnuradio import mccdma

LEVELS = {"plain": "plain", "avx2": "AVX2", "avx512": "AVX-512"}
PROCESS_RUNS = 2


@dataclass
class Row:
    """As mccdma_bench prints it. Values and ratios are by SIMD level."""

    name: str
    unit: str = ""
    reference: str = ""
    target: float = 0
    missing: str = ""
    right: bool = True
    values: dict[str, float] = field(default_factory=dict)
    ratios: dict[str, float] = field(default_factory=dict)


def levels():
    names = list(LEVELS)
    return names[:names.index(mccdma.simd()) + 1]


def library_rows(program, text):
    with subprocess.Popen([program, "--json", text], stdout=subprocess.PIPE) as bench:
        yield from (Row(**json.loads(line)) for line in bench.stdout)
    if bench.returncode not in (0, 1):
        sys.exit(f"{program} ended with status {bench.returncode}")


def gnuradio_rows(text):
    cases = {"GNU Radio ofdm_rx, uncoded": ("Msample/s", lambda peers: peers.ofdm_rx(True)),
             "GNU Radio ofdm_rx, noise only": ("Msample/s", lambda peers: peers.ofdm_rx(False)),
             "GNU Radio fde chain, less despreading": ("Mchip/s", lambda peers: peers.fde_chain())}
    for name, (unit, measure) in cases.items():
        if text not in name:
            continue
        try:
            import gnuradio_peers
        except ImportError as error:
            yield Row(name, missing=error.name or "a part of GNU Radio")
            continue
        rate, right = measure(gnuradio_peers)
        yield Row(name, unit, right=right, values={mccdma.simd(): rate} if right else {})


def choose_level(level):
    """Here and in child processes."""
    os.environ["MCCDMA_SIMD"] = level
    ctypes.CDLL("libmccdma.so.0").mccdma_set_simd(level.encode(), None)


@contextlib.contextmanager
def scratch_at_level(level):
    folder, best = os.getcwd(), mccdma.simd()
    with tempfile.TemporaryDirectory(prefix="mccdma-") as scratch:
        os.chdir(scratch)
        choose_level(level)
        try:
            yield
        finally:
            os.chdir(folder)
            choose_level(best)


def recording_costs(fec, megabytes, level):
    with scratch_at_level(level):
        packet_samples = process.measure(fec, 1, 1).tx.samples
        return process.measure(fec, max(2, round(megabytes * 1e6 / 8 / packet_samples)),
                               PROCESS_RUNS)


def process_rows(text, longest):
    """The targets are for the long recording. A short one shows what grows with the length."""
    for fec, megabytes in (("none", longest), ("turbo", longest), ("turbo", longest / 10)):
        case = f"{'uncoded' if fec == 'none' else fec}, {megabytes:g} MB"
        long = megabytes == longest
        rx = Row(f"process mccdma rx, {case}", "Msample/s", "the C receiver", 0.7 * long)
        tx = Row(f"process mccdma tx, {case}", "Msample/s", "mccdma rx", 1 * long)
        memory = Row(f"process peak memory, {case}", "MB")
        wanted = [row for row in (rx, tx, memory) if text in row.name]
        if not wanted:
            continue
        for level in levels() if long else levels()[-1:]:
            try:
                cost = recording_costs(fec, megabytes, level)
            except SystemExit as failure:  # the rows measured so far are still worth printing
                print(failure, file=sys.stderr)
                rx.right = tx.right = memory.right = False
                break
            rx.values[level] = cost.rx.samples / cost.rx.seconds / 1e6
            rx.ratios[level] = cost.library / cost.rx.seconds
            tx.values[level] = cost.tx.samples / cost.tx.seconds / 1e6
            tx.ratios[level] = tx.values[level] / rx.values[level]
            memory.values[level] = max(cost.rx.megabytes, cost.tx.megabytes)
        yield from wanted


def all_rows(args):
    yield from library_rows(args.program, args.text)
    yield from gnuradio_rows(args.text)
    yield from process_rows(args.text, args.megabytes)


def figure(value):
    return f"{value:.0f}" if value >= 100 or value == 0 else f"{value:#.3g}"


def figures(by_level):
    return [figure(by_level[level]) if level in by_level else "" for level in levels()]


def rate_cells(row):
    note = f"{row.missing} is not installed" if row.missing and not row.values else row.unit
    return [row.name, *figures(row.values), note if row.right else "FAILED"]


def target_cells(row):
    against = row.reference + (f" ({row.missing} is not installed)" if row.missing else "")
    cells = [cell + "*" if cell and row.ratios[level] < row.target else cell
             for level, cell in zip(levels(), figures(row.ratios))]
    return [row.name, f"{row.target:g}" if row.target else "", *cells, against]


def text_line(cells):
    name, *numbers, note = cells
    return f"{name:46}{''.join(f'{cell:>9}' for cell in numbers)}  {note}"


def markdown_table(heading, lines):
    lines = [[cell.replace("*", "\\*") for cell in cells] for cells in lines]
    top, *rest = (f"| {' | '.join(cells)} |" for cells in [heading, *lines])
    return "\n".join([top, "|---" * len(heading) + "|", *rest])


def processor():
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return model[1] if model else platform.machine()


def parse_arguments():
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("program", help=argparse.SUPPRESS)
    parser.add_argument("text", nargs="?", default="", help="run the cases with this in their name")
    parser.add_argument("--megabytes", type=int, default=1000,
                        help="the long recording, which goes to TMPDIR (default: %(default)s)")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print one object")
    form.add_argument("--markdown", action="store_true",
                      help="print the tables of docs/reference/benchmarks.md")
    args = parser.parse_args()
    if args.megabytes < 1:
        parser.error("--megabytes must be 1 or more")
    return args


def main():
    args = parse_arguments()
    columns = [LEVELS[level] for level in levels()]
    rate_heading, target_heading = ["Case", *columns, "Unit"], ["Ratio", "Target", *columns, "To"]
    progress = sys.stderr if args.json or args.markdown else sys.stdout
    print(f"Per CPU second on {processor()}.\n\n{text_line(rate_heading)}", file=progress)
    rows = []
    for row in all_rows(args):
        print(text_line(rate_cells(row)), file=progress, flush=True)
        rows.append(row)
    if not rows:
        print(f"no case has '{args.text}' in its name", file=sys.stderr)
        return 2

    compared = sorted((row for row in rows if row.reference), key=lambda row: row.target > 0)
    if args.json:
        print(json.dumps({"processor": processor(), "cases": [asdict(row) for row in rows]}))
    elif args.markdown:
        # The counterparts have a section of their own.
        shown = [row for row in rows if not row.name.startswith("counterpart ")]
        targets = [target_cells(row) for row in shown if row.target]
        print(markdown_table(target_heading, targets),
              markdown_table(rate_heading, map(rate_cells, shown)), sep="\n\n")
    elif compared:
        print("", *map(text_line, [target_heading, *map(target_cells, compared)]), sep="\n")
        print("* marks a missed target.")
    return 0 if all(row.right for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
