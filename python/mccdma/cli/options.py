# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that the subcommands share."""

import argparse
import contextlib
import os
import re
from decimal import Decimal
from typing import Any, Callable

from gnuradio import mccdma

from ..keys import channel_defaults, uplink_users

PADDING = 64  # zero chips on each side of a burst
PACKET_BYTES = 1000
FILE_HEADER_BYTES = 18  # the most that a file transfer adds to a packet
POWERS = {"k": 3, "K": 3, "M": 6, "G": 9}
STANDARD_OUTPUT = ("/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


def exact_number(text: str) -> Decimal:
    """The one way in which options spell numbers: 2400000, 2.4e6, 2.4M or 2400k."""
    digits = text.strip().replace("\N{MINUS SIGN}", "-")
    power = POWERS.get(digits[-1:], 0)
    try:
        value = Decimal(digits[:-1] if power else digits)
        return value.scaleb(power) if power else value
    except ArithmeticError:
        raise ValueError(f"'{text}' is not a number") from None


def number(text: str) -> float:
    return float(exact_number(text))


def ranged(kind: type, low: float, high: float) -> Callable[[str], float]:
    """An argparse type for an int or a float from `low` to `high`."""
    def convert(text: str) -> float:
        with contextlib.suppress(ValueError):
            exact = exact_number(text)
            if kind is not int and low <= float(exact) <= high:
                return float(exact)
            if kind is int and exact.is_finite() and low <= exact <= high and exact == int(exact):
                return int(exact)
        noun = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f"must be {noun} from {low} to {high}, not '{text}'")
    return convert


def hertz(low: float, high: float) -> Callable[[str], float]:
    """The same for a frequency or a rate, which may have its unit: 915MHz, 2.4Msps."""
    def convert(text: str) -> float:
        with contextlib.suppress(ValueError):
            if low <= (value := number(re.sub(r"(?i)(hz|sps|s/s)\s*$", "", text))) <= high:
                return value
        raise argparse.ArgumentTypeError(
            f"must be a number like 2.45e9 or 915M, from {low:g} to {high:g}, not '{text}'")
    return convert


def input_path(text: str) -> str:
    if not text:
        raise argparse.ArgumentTypeError("the name is empty")
    return text


def output_path(text: str) -> str:
    return "-" if text in STANDARD_OUTPUT else input_path(text)


def assignment(text: str) -> tuple[str, str]:
    """The library judges both halves; the key is tidied so that the command can recognise it."""
    key, equals, value = text.partition("=")
    key = re.sub("[- ]", "_", re.sub(r"^\W+|\W+$", "", key)).lower()
    if not equals or not key:
        raise argparse.ArgumentTypeError(f"must be KEY=VALUE, not '{text}'")
    return key, value.strip()


def add_shared(parser: argparse.ArgumentParser, changes: dict[str, dict[str, Any]]) -> None:
    """`changes` gives some of them another `default` or `help`, by their name in `args`."""
    group = parser.add_argument_group("shared options")

    def add(option: str, **keywords: Any) -> None:
        group.add_argument(option, **keywords | changes.get(option[2:].replace("-", "_"), {}))

    add("--profile", metavar="NAME|FILE", type=input_path,
        help=f"one of {', '.join(mccdma.profiles() + mccdma.presets())}, or a file (default: fde)")
    add("--set", metavar="KEY=VALUE", type=assignment, action="append", default=[],
        help="change one setting of the profile; may be repeated")
    add("--packet-bytes", metavar="N", type=ranged(int, 1, mccdma.MAX_PAYLOAD),
        help=f"file bytes in each packet sent (default: {PACKET_BYTES}, or what fills an uplink's "
             "slot)")
    add("--seed", metavar="N", type=ranged(int, 0, 2**64 - 1), default=1,
        help="seed of all that is random (default: %(default)s)")
    add("--json", action="store_true", help="print the result as one JSON object")


def load_settings(args: argparse.Namespace, recorded: dict[str, str] | None = None,
                  **fixed: int) -> Any:
    """--profile, or else the `recorded` settings; then `fixed`; then --set."""
    if args.profile or not recorded:
        settings = mccdma.settings(args.profile or "fde")
    else:
        text = "".join(f"{key} = {value}\n" for key, value in recorded.items())
        try:
            if len(text.splitlines()) != len(recorded) or "#" in text:
                raise ValueError("a key or value holds a line break or a #")
            settings = mccdma.settings.parse(text.encode(errors="replace"))
        except ValueError as error:
            raise ValueError(f"the recording's profile: {error}; give --profile") from error
    for key, value in [*fixed.items(), *args.set]:
        settings.set(key, value)
    settings.check()
    return settings


def packet_bytes(args: argparse.Namespace, settings: Any) -> int:
    """The file bytes in each packet, which on an uplink must fit the user's share of the slot."""
    if not uplink_users(settings):
        return int(args.packet_bytes or PACKET_BYTES)
    most = int(mccdma.transmitter(settings).capacity()) - FILE_HEADER_BYTES
    if most < 1:
        raise ValueError("this user's share of the slot has no room for a file's bytes: raise slot")
    if (args.packet_bytes or 0) > most:
        raise ValueError(f"--packet-bytes must be 1 to {most} to fit this user's share of the "
                         f"slot, not {args.packet_bytes}; or raise slot")
    return args.packet_bytes or most


def channel_keys_set(args: argparse.Namespace) -> list[str]:
    """The keys of the simulated channel that --set names."""
    named = {key for key, _ in args.set}
    return [key for key in channel_defaults(mccdma.settings()) if key in named]


def refuse_channel_keys(args: argparse.Namespace) -> None:
    if keys := channel_keys_set(args):
        raise ValueError(f"{keys[0]} describes a simulated channel, and this command has none")


def refuse_clash(paths: list[str], outputs: list[str], what: str = "the recording") -> None:
    for path in paths:
        if os.path.realpath(path) in [os.path.realpath(output) for output in outputs]:
            raise ValueError(f"cannot write both {what} and the file to {path}")


def own_path(path: str | None, owner: str, option: str) -> str:
    """One of several owners' files: out.bin gives out.user0.bin, and a folder gets user0."""
    if not path:
        return ""
    if os.path.isdir(path) or path.endswith(os.sep):
        return os.path.join(path, owner)
    if path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
        raise ValueError(f"several files are written, so --{option} must be a file's name or a "
                         f"folder, not {'standard output' if path == '-' else path}")
    stem, extension = os.path.splitext(path)
    return f"{stem}.{owner}{extension}"


def refuse_overwrite(inputs: list[str], outputs: list[str]) -> None:
    def identity(path: str, standard: int) -> tuple[int, int] | None:
        target: str | int = standard if path == "-" else path
        if not os.path.isfile(target):
            return None
        status = os.stat(target)
        return status.st_dev, status.st_ino

    taken = {identity(path, 0) for path in inputs} - {None}
    for path in outputs:
        if identity(path, 1) in taken:
            raise ValueError(f"cannot write {path}: it is the input")
