# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx --all-users`: what is said of the users' files together."""

from typing import Any

from .console import count

MOST_RECEIVERS = 256  # each has its own decoder, and a thread for its file
SUMMED = ("packets_stored", "duplicates", "other_file", "foreign", "dropped")

File = dict[str, Any]


def check_runs(runs: int, users: int) -> None:
    if runs * users > MOST_RECEIVERS:
        raise ValueError(f"with --all-users and users={users}, --vary takes at most "
                         f"{MOST_RECEIVERS // users} combinations, not {runs}")


def progress(sinks: list[Any]) -> tuple[int, int | None, int | None]:
    """The packets stored, those of the files that were heard, and, once all were, those missing."""
    files = [sink.stats() for sink in sinks]
    missing = [file["packets_missing"] for file in files]
    return (sum(file["packets_stored"] for file in files),
            sum(file["packets_expected"] or 0 for file in files) or None,
            None if None in missing else sum(missing))


def totals(files: list[File]) -> dict[str, int]:
    return {key: sum(file[key] or 0 for file in files)
            for key in (*SUMMED, "packets_expected", "packets_missing")}


def complete(fields: dict[str, Any]) -> bool:
    """A user without a packet is taken to be silent, unless a burst that failed may be theirs."""
    heard = [file for file in fields["files"] if file["packets_stored"]]
    doubt = len(heard) < len(fields["files"]) and fields["crc_failures"] > 0
    return bool(heard) and all(file["complete"] for file in heard) and not doubt


def describe(file: File) -> str:
    if not file["packets_stored"]:
        return "no packet of a file"
    size, place = count(file["file_bytes"], "byte"), file["output"] or file["partial"]
    arrived = file["file_bytes"] - sum(hole["length"] for hole in file["holes"])
    what = f"{size}, CRC verified" if file["complete"] else f"{arrived:,} of {size}, incomplete"
    return (f"{file['packets_stored']:,} of {count(file['packets_expected'], 'packet')}; {what}"
            + (f", in {place}" if place else ""))


def table(files: list[File]) -> list[str]:
    return [f"user {file['user']:<4} {describe(file)}" for file in files]


def remarks(packets_by_user: list[int]) -> list[str]:
    if len(packets_by_user) == 1:
        return ["--all-users looked for user 0 alone: give their number with --set users=N"]
    silent = [str(user) for user, packets in enumerate(packets_by_user) if not packets]
    return [f"no packet came from user{'s' * (len(silent) > 1)} {', '.join(silent)}"] * bool(silent)
