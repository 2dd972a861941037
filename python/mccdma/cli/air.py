# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma air`: holds a room, in which virtual USRPs in other processes hear each other."""

import argparse
import os
import select
import shlex
from collections import Counter

from ..keys import channel_defaults
from ..mccdma_python import _room
from . import console, options, replay, scene, signals
from .console import Result, count

DEFAULT_SNR = 30.0
MODULE = "libmccdma_usrp.so"
POLL_SECONDS = 0.05
SHARED = {
    "profile": {"help": "a profile's name or file, which gives sps, backoff and the channel keys "
                        "(default: fde)"},
    "set": {"help": "change a key of the channel, or sps or backoff; may be repeated"},
    "packet_bytes": {"help": argparse.SUPPRESS},
}
LINES = {
    "joined": "{name} joined, with a crystal error of {ppm:+.2f} ppm",
    "left": "{name} left",
    "behind": "{name} does not keep up, and the room goes on without waiting for it",
    "back": "{name} has caught up",
    "refused": "refused {name}: {reason}",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("room", metavar="ROOM", type=options.input_path,
                        help="the path of the socket to make; radios then open as "
                             "type=virtual,room=ROOM,name=NAME")
    parser.add_argument("--snr", metavar="DB", type=options.ranged(float, *scene.SNR_RANGE),
                        help="per chip, between radios at their default gains "
                             f"(default: the scene's, or {DEFAULT_SNR:g})")
    parser.add_argument("--scene", metavar="FILE", type=options.input_path,
                        help="a file of crystals, paths and interferers")
    replay.add_argument(parser)


def say(line: str) -> None:
    """A line is dropped rather than let a pipe that nobody reads stop the room."""
    if select.select([], [2], [], 0)[1]:
        console.warn(line)


def announce(path: str, snr: float) -> None:
    path = os.path.abspath(path) if len(os.fsencode(os.path.abspath(path))) < 100 else path
    arguments = shlex.quote(f"type=virtual,room={path},name=NAME")
    say(f"the room is ready, at an SNR of {snr:g} dB; open radios with --usrp {arguments}")
    folders = [folder for folder in os.environ.get("UHD_MODULE_PATH", "").split(":")
               if os.path.isfile(os.path.join(folder, MODULE))]
    if folders:
        say(f"other UHD programs may need UHD_MODULE_PATH={shlex.quote(folders[0])}")
    else:
        say("this installation has no virtual USRP; install libuhd-dev and build it again")


def run(args: argparse.Namespace) -> Result:
    if args.packet_bytes:
        raise ValueError("--packet-bytes has no effect on a room")
    if set(args.room) & set(",=") or args.room != args.room.strip():
        raise ValueError("UHD cannot take a ROOM with a comma, an = or a space at either end")
    described = scene.read(args.scene) if args.scene else scene.Scene()
    settings = options.load_settings(args)
    if settings.get("carrier_offset") == channel_defaults(settings)["carrier_offset"]:
        settings.set("carrier_offset", 0)  # the crystals give one
    settings = replay.attached(args, described.settings(settings, overruling=args.set))
    snr = next(value for value in (args.snr, described.snr(), DEFAULT_SNR) if value is not None)
    room = _room(settings, snr, args.seed)
    described.furnish(room, settings)

    caught: list[int] = []
    signals.catch(caught.append)
    events: Counter[str] = Counter()
    room.open(os.fsencode(args.room))
    try:
        announce(args.room, snr)
        while not caught:
            for what, name, reason, ppm in room.serve(POLL_SECONDS):
                events[what] += 1
                say(LINES[what].format(name=os.fsdecode(name) or "a program", ppm=ppm,
                                       reason=os.fsdecode(reason)))
    finally:
        room.close()
    fields = {"snr_db": snr, "seconds": room.time(), "radios": events["joined"],
              "left_behind": events["behind"], "refused": events["refused"]}
    return Result(True, fields, [f"served    {count(events['joined'], 'radio')} in "
                                 f"{room.time():.1f} s of the room's time"])
