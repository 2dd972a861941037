# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma compare`: profiles side by side, in the same two channels."""

import argparse
import math
import time
from typing import Any, NamedTuple

from gnuradio import mccdma

from .. import plotting
from ..keys import channel_defaults
from ..sweep import Sweep, api, files, plot, threshold, traits
from ..sweep.job import Job, Point
from ..terminal import Progress, aligned
from . import console, options, per, replay, signals

TARGET = 0.01
PATHS = 4  # with their pulses' tails, they fit the shortest guard of the built-in profiles
ERRORS = 30
FEW_DRAWS = 500  # take less time than it does to set up a modem for each thread
MOST_BURSTS = 200  # for the peaks and the speed
LEADING = ["fde-lean", "fde-fast", "mc-cdma-wide", "mimo-sic-full"]  # schemes at their best
CHANNELS = {"white": "white noise", "fading": "fading"}

SHARED = {
    **per.SHARED,
    "profile": {"action": "append", "default": [], "help": "one more PROFILE; may be repeated"},
    "set": {"help": f"change one setting of every profile, or of the channel (paths={PATHS}); "
                    "may be repeated"},
}

Row = dict[str, Any]


class Entry(NamedTuple):
    name: str
    settings: Any  # in the fading channel
    own_antennas: bool = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("profiles", metavar="PROFILE", nargs="*", type=options.input_path,
        help=f"a built-in profile, a preset or a file (default: {', '.join(LEADING)}, and then "
             "every built-in profile)")
    add("--errors", metavar="N", type=options.ranged(int, 2, 10**9), default=ERRORS,
        help="the effort: a point stops at N lost packets or 100 N draws (default: %(default)s)")
    add("--threads", metavar="N", type=options.ranged(int, 1, api.MOST_THREADS),
        help="threads for the packet loss (default: one for each core)")
    add("--plot", metavar="FILE", type=options.input_path, action="append", default=[],
        help="draw the Eb/N0 that each needs as .png, .svg or .pdf; may be repeated")
    replay.add_argument(parser)


def load(name: str, args: argparse.Namespace) -> Entry:
    """Only --set changes the channel, so that it is the same for all."""
    settings = mccdma.settings(name)
    usual = channel_defaults(settings)
    if own := [key for key, value in usual.items() if settings.get(key) != value]:
        console.warn(f"{name}: ignoring {', '.join(own)}; use --set for the channel of all")
    try:
        settings = settings.changed({**usual, "paths": str(PATHS)}).changed(dict(args.set)).check()
        settings = replay.attached(args, settings)
        if settings.get("paths") == "0" and not args.channel:
            raise ValueError("paths must be 1 or more, as white noise is measured anyway")
        mccdma.simulation(settings, "per", api.packet_bits(settings, args.packet_bytes))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error
    return Entry(name, settings)


def receivers(entry: Entry) -> int:
    return int(entry.settings.get("rx_antennas"))


def on_equal_terms(entries: list[Entry]) -> list[Entry]:
    """Each receive antenna hears all of Eb, so those with fewer are also run with the most."""
    most = max(map(receivers, entries))
    fewer = [entry for entry in entries if receivers(entry) < most]
    return fewer + [Entry(entry.name, entry.settings.changed({"rx_antennas": most}),
                          receivers(entry) == most) for entry in entries]


def run_here(job: Job, simulation: Any, x: float) -> Sweep:
    """The counts that `api.run` would give, without its threads."""
    point = Point(x)
    while not job.finished(point):
        draws = job.batch(point.draws)
        point = point.plus(draws, simulation.run(x, job.seed, point.draws, draws))
    return Sweep(job, simulation.axis, [point])


class Meter:
    def __init__(self, args: argparse.Namespace) -> None:
        self.args = args
        self.progress = Progress()

    def needed(self, entry: Entry, channel: str) -> Row:
        white = {"paths": 0, "rms_delay": "none", "bands": "auto", "taps": "none",
                 "delay_profile": "none"}
        settings = entry.settings
        if channel == "white":
            settings = settings.replaying(None).changed(white)
        bits = api.packet_bits(settings, self.args.packet_bytes)
        simulation = mccdma.simulation(settings, "per", bits)

        def probe(x: float, errors: int) -> Sweep:
            self.progress.show(None, console.printable(
                f"{entry.name} with {console.count(receivers(entry), 'receive antenna')} "
                f"in {CHANNELS[channel]} at {x:.2f} dB"))
            job = api.make_job("per", settings, bits, False, self.args.seed, None, errors,
                               round(errors / TARGET))
            if job.max_draws <= FEW_DRAWS:
                return run_here(job, simulation, x)
            return api.run(job, [x], self.args.threads, None, None, progress=False)

        return threshold.find(probe, self.args.errors, TARGET)._asdict()

    def row(self, entry: Entry) -> Row:
        settings, seed = entry.settings, self.args.seed
        senders = traits.senders_of(settings, api.packet_bits(settings, self.args.packet_bytes))
        bursts = min(2 * self.args.errors, MOST_BURSTS)
        needs = {channel: self.needed(entry, channel) for channel in CHANNELS}
        timed_at = min(needs["fading"]["db"], threshold.CEILING_DB)
        speed = traits.receiver_speed(senders, timed_at, bursts, seed)
        feedback, feedback_keys = traits.feedback(settings)
        return {"profile": entry.name, "tx_antennas": int(settings.get("tx_antennas")),
                "rx_antennas": receivers(entry), "own_antennas": entry.own_antennas,
                "packet_bytes": [sender.packet_bytes for sender in senders],
                "bits_per_chip": traits.bits_per_chip(senders), **needs,
                "peak_to_average_db": traits.peak_to_average(senders, bursts, seed),
                "feedback": feedback, "feedback_keys": feedback_keys,
                "samples_per_second": speed.samples, "bits_per_second": speed.bits,
                "settings": settings.to_dict()}


def needed_text(need: Row) -> str:
    if math.isinf(need["db"]):
        return "never"
    return f"{round(need['db'], 1) + 0.0:.1f} +-{max(need['margin_db'], 0.1):.1f}"  # -0 is 0


def antennas_text(row: Row) -> str:
    return f"{row['tx_antennas']}x{row['rx_antennas']}"


def table(rows: list[Row]) -> list[str]:
    lines = [["profile", "antennas", "bits/chip", "white, dB", "fading, dB", "peaks, dB",
              "feedback", "Msample/s", "Mbit/s"]]
    lines += [[console.printable(row["profile"]), antennas_text(row),
               f"{row['bits_per_chip']:#.3g}", needed_text(row["white"]),
               needed_text(row["fading"]), f"{row['peak_to_average_db']:.1f}", row["feedback"],
               f"{row['samples_per_second'] / 1e6:.1f}", f"{row['bits_per_second'] / 1e6:.2f}"]
              for row in rows]
    return aligned(lines, labelled=True)


def paths_text(settings: Any) -> str:
    if sounded := settings.replayed():
        return f"the channel in {sounded['file']}"
    if (profile := settings.get("delay_profile")) != "none":
        return f"the paths of {profile.upper()}"
    return console.count(int(settings.get("paths")), "Rayleigh path")


def legend(rows: list[Row], paths: str) -> list[str]:
    floors = [f"{row['profile']} {antennas_text(row)} still loses {row[channel]['floor']:.2%} in "
              f"{words} at {threshold.CEILING_DB:g} dB."
              for row in rows for channel, words in CHANNELS.items() if row[channel]["floor"]]
    return ["", f"white, fading: Eb/N0 at each receive antenna for {TARGET:.0%} packet loss, in "
            f"white noise and with {paths}.",
            f"peaks: over the mean power, for 1 sample in {1 / traits.PEAK_SHARE:g}. "
            "Speeds are the receiver's, per CPU second.", *floors]


def picture(rows: list[Row], kind: str) -> bytes:
    return plot.comparison(
        [f"{console.printable(row['profile'])} {antennas_text(row)}" for row in rows],
        {words: [row[channel] for row in rows] for channel, words in CHANNELS.items()},
        f"Eb/N0 (dB) for {TARGET:.0%} packet loss", kind)


def run(args: argparse.Namespace) -> console.Result:
    names = dict.fromkeys([*args.profiles, *args.profile] or [*LEADING, *mccdma.profiles()])
    entries = on_equal_terms([load(name, args) for name in names])
    plots = {path: plotting.format_of(path) for path in args.plot}
    options.refuse_overwrite([*names, *filter(None, [args.channel])], args.plot)
    for path in plots:
        files.check_writable(path)
    for entry in entries:
        replay.warn_of_antennas(entry.settings, entry.name)
    meter, start = Meter(args), time.monotonic()
    rows: list[Row] = []
    warnings = []
    try:
        with signals.as_keyboard_interrupt():
            for entry in entries:
                rows.append(meter.row(entry))
    except KeyboardInterrupt:
        warnings.append(f"interrupted after {len(rows)} of {console.count(len(entries), 'row')}")
    finally:
        meter.progress.clear()
    for path, kind in plots.items() if rows else ():
        files.write_whole(path + ".partial" * bool(warnings), picture(rows, kind))
    fields = {"rows": rows, "target": TARGET, "errors": args.errors, "seed": args.seed,
              "simd": mccdma.simd(), "version": mccdma.version(), "interrupted": bool(warnings),
              "seconds": time.monotonic() - start, "channel": entries[0].settings.replayed()}
    summary = table(rows) + legend(rows, paths_text(entries[0].settings)) if rows else []
    return console.Result(not warnings, fields, summary, warnings)
