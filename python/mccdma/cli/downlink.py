# SPDX-License-Identifier: GPL-3.0-or-later
"""A file for each user of a multiplexed downlink, in `tx` and `loopback`."""

import argparse
from typing import Any

from gnuradio import gr

from ..keys import downlink_users
from . import options
from .console import Result
from .reception import file_paths


def add_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("more", metavar="FILE", nargs="*", type=options.input_path, default=[],
                        help="on an mc-cdma downlink, further files go to users 1, 2 and so on, "
                             "in the same bursts")


def files(args: argparse.Namespace) -> list[str]:
    return [args.file, *args.more] if args.file else []


def share(args: argparse.Namespace, settings: Any) -> Any:
    """Several files switch `multiplex` on."""
    if not args.more:
        return settings
    if settings.to_dict().get("direction") != "downlink":
        raise ValueError("several files are for the users of a downlink: give one, or "
                         "--profile mc-cdma")
    if len(files(args)) > int(settings.get("users")):
        raise ValueError(f"{len(files(args))} files need as many users: give "
                         f"--set users={len(files(args))}")
    if files(args).count("-") > 1:
        raise ValueError("only one of the files can be standard input")
    if "multiplex" in dict(args.set) and not downlink_users(settings):
        raise ValueError("several files need multiplex=on")
    return settings.changed({"multiplex": "on"})


def each_user(args: argparse.Namespace, settings: Any) -> list[tuple[argparse.Namespace, Any]]:
    """The arguments and settings of everyone who is sent to: the users of the files, or all
    without a file. Each of several has its own output and log."""
    users = len(files(args)) or downlink_users(settings)
    if users < 2:
        return [(args, settings)]
    found = []
    for user in range(users):
        own = argparse.Namespace(**vars(args))
        own.file = files(args)[user] if args.file else None
        for key in ("output", "log") if hasattr(args, "log") else ():
            setattr(own, key, options.own_path(getattr(args, key), f"user{user}", key))
            options.refuse_overwrite(files(args), file_paths(getattr(own, key)))
        found.append((own, settings.changed({"user": user})))
    return found


class Sources:
    """The packet sources of one or more users, in the form of one. `packets` counts bursts."""

    def __init__(self, each: list[Any]) -> None:
        self.each = each
        self.longest = max(range(len(each)), key=lambda user: int(each[user].stats()["packets"]))

    def connect(self, graph: gr.top_block, transmitter: Any) -> None:
        for port, source in enumerate(self.each):
            graph.connect(source, (transmitter, port))

    def stats(self) -> dict[str, int]:
        return {**self.each[self.longest].stats(),
                "file_bytes": sum(source.stats()["file_bytes"] for source in self.each)}

    def error(self) -> str:
        return next(filter(None, (str(source.error()) for source in self.each)), "")

    def set_linger(self, linger: bool) -> None:
        """The others must end, or the Transmitter would wait for them."""
        self.each[self.longest].set_linger(linger)


def join(results: list[Result]) -> Result:
    """Outside `users`, the fields are user 0's."""
    if len(results) == 1:
        return results[0]
    rows = [{"user": user, "complete": one.complete, **one.fields}
            for user, one in enumerate(results)]
    return Result(
        all(one.complete for one in results),
        {**results[0].fields, "users": rows,
         "packets_by_user": [row["packets_ok"] for row in rows]},
        [line for user, one in enumerate(results) for line in [f"user {user}", *one.summary]],
        [f"user {user}: {line}" for user, one in enumerate(results) for line in one.warnings],
        next(filter(None, (one.error for one in results)), ""))
