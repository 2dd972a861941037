# SPDX-License-Identifier: GPL-3.0-or-later
"""`--channel`, for the commands that simulate one."""

import argparse
from typing import Any

from . import console, options


def add_argument(parser: Any) -> None:
    parser.add_argument("--channel", metavar="FILE.npz", type=options.input_path,
                        help="replay this file from `mccdma sound` in place of the fading")


def attached(args: argparse.Namespace, settings: Any) -> Any:
    """The file replaces a profile's fading, but one that --set asks for is refused."""
    if not args.channel:
        return settings
    replaying = settings.replaying(args.channel)
    for key in options.channel_keys_set(args):
        if replaying.get(key) != settings.get(key):
            raise ValueError(f"{key} cannot be set with --channel, whose file is the fading")
    return replaying


def warn_of_antennas(settings: Any, name: str = "this link") -> None:
    sounded = settings.replayed()
    sending, receiving = (int(settings.get(f"{end}_antennas")) for end in ("tx", "rx"))
    if sounded and (sending > sounded["streams"] or receiving > sounded["rx_antennas"]):
        console.warn(f"{name} is {sending}x{receiving}, but the channel was sounded as "
                     f"{sounded['streams']}x{sounded['rx_antennas']}; the other antennas take "
                     "other moments of it, so their correlation is not a measured one")


def load(args: argparse.Namespace, settings: Any) -> Any:
    settings = attached(args, settings)
    warn_of_antennas(settings)
    return settings
