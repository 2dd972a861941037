# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma per`: the packet error rate of the whole modem."""

import argparse
from typing import Any

from ..sweep import random_access
from ..sweep.api import PACKET_BYTES, make_job, packet_bits
from . import console, options, replay, sweeping

SHARED = {
    "packet_bytes": {
        "help": f"bytes in a packet (default: {PACKET_BYTES}, or what fills an uplink's slot)"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sweeping.add_arguments(parser, "per", "Eb/N0 in dB, counting all the energy sent")
    group = parser.add_argument_group("users who send at random times")
    group.add_argument("--load", metavar="G[,G...]", type=sweeping.points, action="extend",
                       help="give the throughput of the receiver of all users, beside ALOHA's, at "
                            "these mean numbers of bursts on air, from 0.05 to --set users=N; "
                            "--at is then the one Eb/N0 of user 0, and --max-draws "
                            f"defaults to {random_access.MAX_DRAWS}")
    group.add_argument("--spread", metavar="DB", type=options.ranged(float, 0, 60),
                       help="the users' levels rise in equal steps, to DB above user 0's "
                            "(default: 0)")


def warn_of_separate_transmitters(settings: Any) -> None:
    values = settings.to_dict()
    if (values.get("multiplex"), values.get("direction")) != ("off", "downlink"):
        return
    isr = float(values["isr"])
    if values["users"] != "1" and (settings.uses_feedback() or abs(isr) > 30 or isr % 1):
        console.warn("a shared burst takes no feedback, and only a whole isr within 30, so each "
                     "user has an unsynchronised transmitter of its own")


def run(args: argparse.Namespace) -> console.Result:
    settings = options.load_settings(args)
    bits = packet_bits(settings, args.packet_bytes)
    if not args.load:
        if args.spread is not None:
            raise ValueError("--spread needs --load")
        warn_of_separate_transmitters(settings)
        return sweeping.run(args, "per", settings, bits)
    if len(args.at) > 1:
        raise ValueError(f"with --load, --at takes one Eb/N0, not {len(args.at)}")
    most = args.max_draws or (None if args.draws else random_access.MAX_DRAWS)
    plain = make_job("per", replay.load(args, settings), bits, False, args.seed, args.draws,
                     args.errors, most)
    job = random_access.AccessJob(**vars(plain), eb_n0_db=args.at[0], spread_db=args.spread or 0.0)
    job.check(args.load)
    return sweeping.run_job(args, job, args.load, random_access.Throughput)
