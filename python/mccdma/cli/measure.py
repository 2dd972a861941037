# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma measure`: error rates over the steps of a level, a gain or a live setting."""

import argparse
import datetime
import json
import os
from typing import Any

from gnuradio import gr, mccdma

from .. import plotting, recording
from ..device import Device
from ..keys import channel_defaults, modem_values, uplink_users
from ..recording.draft import is_stream
from ..sweep import files
from ..sweep.api import PACKET_BYTES
from . import flowgraph, measure_curve, measure_plan, options, playback, radio, replay
from .console import Result, count, describe, finite, warn
from .live import Listening, Loop
from .measure_counting import Counting, Following, reception_options
from .measure_plan import GAINS, Plan
from .measure_sending import Stepping, Writing
from .reception import Reception
from .rx import OF_RECORDINGS

SECONDS = options.ranged(float, 1e-3, 1e9)
TIMEOUT = 5.0
OF_A_LONE_RECEIVER = ("timeout", "duration")
OF_A_RECEIVER = ("against", "draws", "channel", "record", "rx_gain")
OF_A_SENDER = ("padding", "tx_gain", "tx_antenna")
SHARED = {
    "packet_bytes": {
        "help": f"bytes in a packet (default: {PACKET_BYTES}, or what fills an uplink's slot)"},
    "set": {"help": "change one setting of the profile, or of the simulated curve's channel, "
                    "which is otherwise white noise; may be repeated"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", metavar="RECORDING", nargs="?", type=options.input_path,
        help="count the steps in this recording, instead of on a radio")
    add("--step", metavar="KEY=VALUES", type=measure_plan.step, required=True,
        help="level (the mean power sent, -40 to 0 dBFS), tx-gain, rx-gain or a live setting, with "
             "a list or FIRST:LAST:STEP, such as level=-30:-12:2 or modulation=qpsk,16qam")
    add("--bursts", metavar="N", type=options.ranged(int, 1, measure_plan.MOST_BURSTS), default=200,
        help="at each step (default: %(default)s)")
    add("--role", choices=("both", "tx", "rx"),
        help="on a radio (default: both). On two hosts, start rx and then tx, with the same "
             "--step, --bursts, --packet-bytes, --seed and profile")
    add("-o", "--output", metavar="NAME", type=options.output_path, dest="written",
        help="write the steps' bursts to this recording, instead of sending them")
    add("--timeout", metavar="SECONDS", type=SECONDS,
        help="with --role rx, count the remaining bursts as lost when they are this long overdue "
             f"(default: {TIMEOUT:g})")
    add("--duration", metavar="SECONDS", type=SECONDS,
        help="with --role rx, listen for at most this long")
    add = parser.add_argument_group("results").add_argument
    add("--csv", metavar="FILE", type=options.output_path, dest="output",
        help="write a row for each step; - for standard output. The radio, settings and version "
             "go beside this file, or else the first plot, under its name with .json")
    add("--plot", metavar="FILE", type=options.input_path, action="append", default=[],
        help="draw the measured and simulated curves as .png, .svg or .pdf; may be repeated")
    add("--against", choices=("snr", "step"),
        help="the plot's axis (default: snr for level and tx-gain)")
    add("--draws", metavar="N", type=options.ranged(int, 0, 10**9),
        help="simulated at each step's SNR; 0 for no simulated curve (default: as --bursts)")
    add("--channel", metavar="FILE.npz", type=options.input_path,
        help="simulate the curve in this channel from `mccdma sound`")
    playback.add_arguments(parser)
    radio.add_arguments(parser, transmit=True, receive=True)


def choose_role(args: argparse.Namespace) -> str:
    """Also refuses the options that the role has no use for."""
    on_radio = args.usrp is not None or args.soapy is not None
    if on_radio + (args.recording is not None) + (args.written is not None) != 1:
        raise ValueError("give one of --usrp, --soapy, a RECORDING and -o/--output")
    role: str = (args.role or "both") if on_radio else "tx" if args.written else "rx"
    args.duplex = role == "both"
    radio.chosen(args, ("role", "record", *OF_A_LONE_RECEIVER), OF_RECORDINGS)
    if role != "rx":
        radio.refuse(args, OF_A_LONE_RECEIVER, "needs --role rx")
    if role == "rx":
        radio.refuse(args, OF_A_SENDER, "is for the end that sends")
    if role == "tx":
        radio.refuse(args, OF_A_RECEIVER + OF_RECORDINGS[1:], "is for the end that receives")
        if args.output or args.plot:
            raise ValueError("--csv and --plot are for the end that receives")
        args.tx_antenna = args.tx_antenna or args.antenna
    key = args.step[0]
    if key == "tx_gain" and args.written:
        raise ValueError("a recording has no gain to step; step level instead")
    if key == "rx_gain" and on_radio and role != "both":
        raise ValueError("rx-gain needs --role both: a receiver on its own cannot know when a step "
                         "that it does not hear begins")
    if key in GAINS:
        radio.refuse(args, (key,), "cannot be both given and stepped")
    if dict(args.set).keys() & {"backoff" if key == "level" else key}:
        raise ValueError(f"{key} cannot be both set and stepped")
    return role


def checked_outputs(args: argparse.Namespace) -> list[tuple[str, str]]:
    """Each file to write, with its format."""
    outputs = [(args.output, "csv")] if args.output else []
    outputs += [(path, plotting.format_of(path)) for path in args.plot]
    named = [path for path, _ in outputs if not is_stream(path)]
    outputs += [(os.path.splitext(path)[0] + ".json", "json") for path in named[:1]]
    paths = [path for path, _ in outputs]
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise ValueError("--csv, --plot and the .json beside them need different files")
    options.refuse_overwrite([path for path in (args.profile, args.channel) if path], paths)
    for path in paths:
        files.check_writable(path)
    return outputs


def run(args: argparse.Namespace) -> Result:
    role = choose_role(args)
    outputs = checked_outputs(args)
    began = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
    played = playback.Playback(args) if args.recording else None
    settings = played.settings if played else radio.load_settings(args, receive=role != "tx")
    plan = Plan(args, replay.load(args, settings))
    if played:
        options.refuse_overwrite(played.paths, [path for path, _ in outputs])
        result = play(args, plan, played)
    else:
        result = write(args, plan) if args.written else on_radio(args, plan, role)
    result.fields.update(
        version=mccdma.version(), date=began, role=role, step=plan.key, values=plan.values,
        bursts_per_step=plan.bursts, packet_bytes=plan.packet_bytes, seed=plan.seed,
        settings=modem_values(settings), input=args.recording,
        device=args.usrp if args.soapy is None else args.soapy)
    if role != "tx":
        conclude(args, plan, result, outputs, open_loop=role == "rx")
    elif not result.complete:
        result.warnings.append("interrupted before every step was sent")
    return result


def open_radios(args: argparse.Namespace, plan: Plan, role: str) -> list[Device | None]:
    """The sender and the listener, as the role has them."""
    settings = plan.settings[0]
    if plan.key in GAINS and role != "rx":
        setattr(args, plan.key, plan.values[0])
    # A B210 cannot use two channels one way and one the other, so a spare one runs idle.
    most = max(int(settings.get(key)) for key in ("tx_antennas", "rx_antennas"))
    least = min(2, most) if role == "both" else 1
    return [radio.open_radio(args, settings, end == "tx", least) if role in (end, "both") else None
            for end in ("tx", "rx")]


def on_radio(args: argparse.Namespace, plan: Plan, role: str) -> Result:
    sender, listener = open_radios(args, plan, role)
    graph = gr.top_block("mccdma measure")
    supervisor: Any
    if listener:
        if sender:
            listener.refuse_port_of(sender)
        listening = Listening(graph, listener, plan.slowest(), reception_options(args, plan))
        counting = Counting(listening.reception, plan)
        supervisor = Following(listening, counting, args.timeout or TIMEOUT)
    if sender:
        stepped = {"tx_gain": sender, "rx_gain": listener}.get(plan.key)
        sending = Stepping(graph, sender, plan, args.padding, role == "both" and not args.channels,
                           stepped)
        supervisor = Loop(sending, listening) if listener else sending
    widest = max(filter(None, (sender, listener)), key=lambda device: len(device.ports))
    widest.align_clocks()
    if sender and (args.time_source or len(widest.ports) > 1):
        sending.time_bursts()
    if sender and plan.settings[0].uses_feedback():
        if listener:
            sending.close_loop(graph, counting.receiver, int(plan.settings[0].get("feedback_age")))
        else:
            warn("these settings need feedback, which only --role both gives: bursts go open loop")

    def status() -> tuple[float | None, str]:
        if listener and (not sender or counting.passed() and counting.step() >= sending.step()):
            return counting.status()
        return sending.fraction(), plan.describe(sending.step())

    outcome = flowgraph.run(graph, status, supervisor)
    if outcome.ended_early and not listener:
        sending.fail(sending.samples())
    elif outcome.ended_early and not listening.over():
        listening.fail(listening.samples())
    ended = not outcome.interrupted and (
        sending.bursts() == plan.total if sender else supervisor.ended())
    result = Result(ended)
    if listener:
        result = listening.amend(counting.result(ended and not listening.failed()))
    if sender:
        sending.amend(result).fields["gains"] = sending.gains
        result.summary.insert(0, describe_sent(plan, sending.bursts()))
    result.fields.update(seconds=outcome.seconds, interrupted=outcome.interrupted)
    return result


def describe_sent(plan: Plan, bursts: int) -> str:
    return (f"sent      {count(bursts, 'burst')} of {count(plan.packet_bytes, 'byte')}, "
            f"{plan.bursts:,} at each step of {plan.key}")


def write(args: argparse.Namespace, plan: Plan) -> Result:
    if args.written == "-":
        raise ValueError("-o/--output needs a name here, not standard output")
    settings = plan.slowest()
    antennas = int(settings.get("tx_antennas"))
    with recording.writer_for(args.written, args.format, antennas, modem_values(settings),
                              args.rate, args.freq) as writer:
        graph = gr.top_block("mccdma measure")
        writing = Writing(graph, plan, options.PADDING if args.padding is None else args.padding)
        sink = recording.Sink(writer, antennas)
        flowgraph.connect_antennas(graph, writing.transmitter, sink, antennas)
        outcome = flowgraph.run(graph, lambda: (
            sink.bursts / plan.total, plan.describe(writing.packets.steps - 1)), writing)
        if sink.error or outcome.interrupted:
            return Result(fields={"interrupted": outcome.interrupted},
                          error=describe(sink.error) if sink.error else "",
                          warnings=["no recording was kept"])
        writer.commit()
    return Result(True, {"files": writer.paths, "samples": sink.samples, "interrupted": False},
                  [describe_sent(plan, sink.bursts), f"wrote     {' and '.join(writer.paths)}"])


def play(args: argparse.Namespace, plan: Plan, played: playback.Playback) -> Result:
    """A recording that is too short for the steps after the last burst heard says nothing of
    them."""
    if played.source.is_pipe():
        raise ValueError("measure reads a recording, not a pipe")
    graph = gr.top_block("mccdma measure")
    counting = Counting(Reception(graph, played.source, plan.slowest(),
                                  reception_options(args, plan)), plan)
    outcome = flowgraph.run(graph, lambda: (played.fraction(), counting.status()[1]))
    chips = counting.receiver.stats()["samples"] / int(played.settings.get("sps"))
    room = chips >= plan.bursts * sum(map(plan.chips, range(len(plan.values))))
    ended = not outcome.interrupted and not played.source.error and (
        room or counting.passed() == plan.total)
    result = played.amend(counting.result(ended))
    if not room:
        result.warnings.append("the recording is too short to hold every step")
    result.fields.update(seconds=outcome.seconds, interrupted=outcome.interrupted)
    return result


def conclude(args: argparse.Namespace, plan: Plan, result: Result, outputs: list[tuple[str, str]],
             open_loop: bool) -> None:
    """Adds the simulated curve to the counts, and writes the files."""
    fields, settings, whole = result.fields, plan.settings[0], result.complete
    points = measure_curve.points_of(plan, fields["points"], fields.pop("gains", []))
    draws = plan.bursts if args.draws is None else args.draws
    if draws and uplink_users(settings) > 1:
        result.warnings.append("there is no simulated curve, since `per` has all users send")
    elif draws and not fields["interrupted"] and not result.error:
        fields["simulation"] = {
            "draws": draws, "open_loop": open_loop, "replayed": settings.replayed(),
            "channel": {key: settings.get(key) for key in channel_defaults(settings)}}
        try:
            if not measure_curve.simulate(plan, points, draws, open_loop):
                result.warnings.append("interrupted; the simulated curve is unfinished")
        except ValueError as error:
            result.warnings.append(f"there is no simulated curve: {error}")
    fields.update(points=points, files=[])
    result.complete = whole and any(point["bursts"] for point in points)
    result.summary += measure_curve.table(plan, points) if points else []
    if not whole:
        result.warnings.append(("interrupted" if fields["interrupted"] else "ended")
                               + " early; bursts after the last that was heard are not counted")
    for path, kind in outputs if points else []:
        if kind == "json":
            data = json.dumps(finite({"complete": result.complete, **fields}), indent=1).encode()
        elif kind == "csv":
            data = measure_curve.as_csv(plan, points)
        else:
            data = measure_curve.picture(plan, points, args.against, kind)
        fields["files"].append(files.write_result(path, data, whole) or path)
    if fields["files"]:
        result.summary.append(f"wrote     {', '.join(fields['files'])}")
        if result.error:
            result.error += f"; what was measured is in {fields['files'][0]}"
