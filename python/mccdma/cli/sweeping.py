# SPDX-License-Identifier: GPL-3.0-or-later
"""What `ber` and `per` share: their options, the checkpoint, Ctrl-C and the report."""

import argparse
import contextlib
import hashlib
import itertools
import json
import logging
import math
import os
import time
from typing import Any

from .. import plotting
from ..sweep import Interrupted, Sweep, api, files, result
from ..sweep.job import BAD_DRAWS, Job
from . import console, options, replay, signals


def expand(item: str) -> list[float]:
    numbers = [options.number(part) for part in item.split(":")]
    if len(numbers) == 1:
        return numbers
    first, last, step = numbers if len(numbers) == 3 else [*numbers, 1.0]
    steps = (last - first) / step
    if not 0 <= steps < api.MOST_POINTS or math.isinf(step):
        raise argparse.ArgumentTypeError(
            f"'{item}' must step from FIRST to LAST in at most {api.MOST_POINTS} points")
    return [round(first + index * step, 9) for index in range(int(steps + 1e-9) + 1)]


def points(text: str) -> list[float]:
    every = (x for item in text.split(",") for x in expand(item))
    try:
        listed = list(itertools.islice(every, api.MOST_POINTS + 1))
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(
            f"must list numbers, inf or FIRST:LAST:STEP, not '{text}'") from None
    if len(listed) > api.MOST_POINTS:
        raise argparse.ArgumentTypeError(f"must list at most {api.MOST_POINTS} points")
    return listed


def count(text: str) -> int:
    try:
        return api.whole("it", options.number(text), 1, api.MOST)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be a whole number from 1 to {api.MOST}, not '{text}'") from None


def add_workers(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--threads", metavar="N", type=options.ranged(int, 1, api.MOST_THREADS),
        help="threads on this machine (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler instead")


def add_arguments(parser: argparse.ArgumentParser, experiment: str, axis: str) -> None:
    add = parser.add_argument
    add("--at", metavar="X[,X...]", type=points, action="extend", required=True,
        help=f"{axis}; each a number, inf, or FIRST:LAST:STEP")
    add("--draws", metavar="N", type=count, help="run exactly N channel draws at each point")
    add("--errors", metavar="N", type=count,
        help=f"or stop at N errors, spread over {BAD_DRAWS} draws or more "
             f"(default: {api.ERRORS[experiment]})")
    add("--max-draws", metavar="N", type=count,
        help=f"but after N draws at the latest (default: {api.MAX_DRAWS[experiment]})")
    replay.add_argument(parser)
    add_workers(parser)
    add("--checkpoint", metavar="FILE", type=options.input_path,
        help="keep the counts in FILE and resume from it (default: a file under "
             "~/.local/state/mccdma, until the sweep is complete)")
    add("--csv", metavar="FILE", type=options.output_path, dest="output",
        help="write the points as CSV; - for standard output")
    add("--plot", metavar="FILE", type=options.input_path, action="append", default=[],
        help="draw the curve as .png, .svg or .pdf; may be repeated")


def checked_outputs(args: argparse.Namespace) -> list[tuple[str, str]]:
    """Each file to write, with its format."""
    outputs = [(args.output, "csv")] if args.output else []
    outputs += [(path, result.format_of(path, plotting.FORMATS)) for path in args.plot]
    paths = [path for path, _ in outputs] + ([args.checkpoint] if args.checkpoint else [])
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise ValueError("--csv, --plot and --checkpoint need different files")
    options.refuse_overwrite([path for path in (args.profile, args.channel) if path], paths)
    for path, _ in outputs:
        files.check_writable(path)
    return outputs


def own_checkpoint(job: Job, at: list[float]) -> str | None:
    """A file named after the sweep, so that the same command finds it again."""
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    name = hashlib.sha256(json.dumps([vars(job), at]).encode()).hexdigest()[:16]
    path = os.path.join(state, "mccdma", f"{job.experiment}-{name}.json")
    try:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        files.check_writable(path)
    except OSError as error:
        console.warn(f"{console.describe(error)}; to be able to resume, give --checkpoint")
        return None
    return path


def simulate(args: argparse.Namespace, job: Job, at: list[float], checkpoint: str | None) -> Sweep:
    if checkpoint and (saved := files.load_checkpoint(checkpoint, job)):
        draws = console.count(sum(point.draws for point in saved), "draw")
        console.warn(f"resuming with {draws} from {checkpoint}")
    logging.disable()  # Dask would log a traceback for each fault that we report in a line
    try:
        with signals.as_keyboard_interrupt():
            return api.run(job, at, args.threads, args.scheduler, checkpoint, progress=True)
    except Interrupted as stop:
        return stop.sweep
    except KeyboardInterrupt:
        raise ValueError("interrupted before the sweep began") from None
    except ConnectionError as error:
        if checkpoint and os.path.exists(checkpoint):
            raise ConnectionError(f"{error}; the same command resumes from {checkpoint}") from error
        raise


def run(args: argparse.Namespace, experiment: str, settings: Any, message_bits: int,
        theory: bool = False) -> console.Result:
    settings = replay.load(args, settings)
    job = api.make_job(experiment, settings, message_bits, theory, args.seed, args.draws,
                       args.errors, args.max_draws)
    return run_job(args, job, args.at)


def run_job(args: argparse.Namespace, job: Job, at: list[float],
            view: type[Sweep] = Sweep) -> console.Result:
    """`view` makes the table and the files."""
    outputs = checked_outputs(args)
    checkpoint = args.checkpoint or own_checkpoint(job, at)
    start = time.monotonic()
    counts = simulate(args, job, at, checkpoint)
    sweep = view(job, counts.axis, counts.points)
    fields = {**sweep.to_dict(), "seconds": time.monotonic() - start,
              "interrupted": not sweep.complete, "checkpoint": checkpoint}
    report = console.Result(sweep.complete, fields, sweep.table())
    places = [files.write_result(path, sweep.encode(kind), sweep.complete)
              for path, kind in outputs]
    if not sweep.complete:
        report.warnings += [f"what there is so far is in {place}" for place in places if place]
        report.warnings.append(f"interrupted; the same command resumes from {checkpoint}"
                               if checkpoint else "interrupted, with no checkpoint to resume from")
    elif checkpoint and not args.checkpoint:
        fields["checkpoint"] = None
        with contextlib.suppress(FileNotFoundError):
            os.unlink(checkpoint)
    return report
