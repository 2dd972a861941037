# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving half that `rx` and `loopback` share: receiver, file sink and their report."""

import argparse
import os
from typing import Any

from gnuradio import gr, mccdma

from ..keys import uplink_users
from . import all_users, flowgraph, options, testing, vary
from .console import Result, count

HOLES_SHOWN = 20
NOT_IN_THE_INPUT = ("missed bursts: none was lost between the first and the last that were heard, "
                    "so the input may begin too late or end too early")
REMARKS = {
    "other_file": "ignored {} of another file",
    "foreign": "ignored {} that no file transfer sent, or that a newer release sent in its format",
    "dropped": "dropped {}: the file has too many holes to keep track of",
    "other_profile": "found {} sent with another profile",
    "mirrored": "I and Q are swapped: decoded {} with a mirrored spectrum",
}


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--log", metavar="FILE", type=options.output_path,
                        help="write a line of JSON for every burst, good or bad; - for standard "
                             "output")
    parser.add_argument("--log-arrays", action="store_true",
                        help="also log each burst's channel estimate and equalised symbols")


def outputs_of(args: argparse.Namespace, settings: Any) -> list[str]:
    """The file, or with --all-users each user's. An empty name only verifies."""
    if getattr(args, "all_users", False):
        return [options.own_path(args.output, f"user{user}", "output")
                for user in range(int(settings.get("users")))]
    return [args.output or ""]


def file_paths(*outputs: str | None) -> list[str]:
    return [path for output in outputs if output
            for path in (output, os.path.realpath(output) + ".partial")]


def written_paths(args: argparse.Namespace, settings: Any = None) -> list[str]:
    """Only --all-users needs the settings."""
    return file_paths(*outputs_of(args, settings)) + ([args.log] if args.log else [])


class Reception:
    def __init__(self, graph: gr.top_block, source: Any, settings: Any, args: argparse.Namespace,
                 sample_rate: float | None = None, variant: int = 0) -> None:
        """Decodes the antennas of `source` to the file `args.output`, or only verifies it.
        With `args.test` it counts errors instead. The source of a `variant`, which is a later
        run of --vary, is the first run's receiver."""
        self.test: int | None = getattr(args, "test", None)
        if self.test and args.output:
            raise ValueError("--test receives no file, so it takes no -o/--output")
        self.outputs = outputs_of(args, settings)
        if args.log:
            options.refuse_clash([args.log], file_paths(*self.outputs), "the log")
        elif args.log_arrays:
            raise ValueError("--log-arrays needs --log")
        self.output = args.output or ""
        self.all_users: bool = getattr(args, "all_users", False)
        self.users = len(self.outputs) if self.all_users else uplink_users(settings)
        self.user = int(settings.get("user"))
        self.runs: list[dict[str, str]] = getattr(args, "runs", [])
        if self.all_users:
            all_users.check_runs(len(self.runs), self.users)
        self.antennas = int(settings.get("tx_antennas")), int(settings.get("rx_antennas"))
        self.receiver: Any = source.add_variant(settings) if variant else mccdma.receiver(
            settings, stream_user=self.user if self.users else -1, all_users=self.all_users,
            threads=getattr(args, "threads", 1))
        if self.all_users and not variant:
            self.receiver.set_stream_per_user()
        self.variants: list[Reception] = [
            Reception(graph, self.receiver, settings.changed(run), vary.for_others(args),
                      sample_rate, number) for number, run in enumerate(self.runs[1:], 1)]
        self.receiver.set_quiet(True)
        self.receiver.set_packet_tags(False)
        self.sinks = [] if self.test else [mccdma.file_packet_sink(path) for path in self.outputs]
        self.receiver.set_log(os.fsencode(args.log or ""), args.log_arrays, sample_rate or 0)
        if not variant:
            flowgraph.connect_antennas(graph, source, self.receiver, self.antennas[1])
        if self.test:
            self.receiver.set_test(args.seed, self.test)
        for port, sink in enumerate(self.sinks, variant * len(self.sinks)):
            graph.connect((source if variant else self.receiver, port), sink)

    def progress(self) -> tuple[int, int | None, int | None]:
        """The packets that came, how many there are, and those still to wait for, if known."""
        if self.test:
            counts = self.receiver.test_counts()
            total = counts["total"][0]
            return total["bursts"], self.test * len(counts["by_user"]), total["awaited"]
        runs = [self] if self.output else [self, *self.variants]
        return max((all_users.progress(run.sinks) for run in runs), key=lambda counts: counts[0])

    def error(self) -> str:
        return str(next(filter(None, (sink.error() for sink in self.sinks)), "")
                   or self.receiver.log_error()
                   or next(filter(None, map(Reception.error, self.variants)), ""))

    def status(self) -> str:
        return count(self.receiver.stats()["packets_ok"], "packet") + " received"

    def diagnosis(self, recent: bool = False) -> dict[str, str]:
        return {"cause": self.receiver.cause(recent), "diagnosis": self.receiver.diagnosis(recent)}

    def result(self, run: flowgraph.Run, sent: dict[str, int] | None = None) -> Result:
        """`sent` is the file source's statistics, if the sender is in this process."""
        fields: dict[str, Any] = {**self.receiver.stats(), **self.diagnosis(),
                                  "seconds": run.seconds, "interrupted": run.interrupted}
        del fields["bytes"], fields["messages_left_out"]
        if self.users:
            heard = self.receiver.packets_by_user()
            fields["packets_by_user"] = [heard.get(user, 0) for user in range(self.users)]
        result = (self.test_result(fields) if self.test else
                  self.users_result(fields) if self.all_users else self.file_result(fields, sent))
        if self.all_users:
            result.warnings += all_users.remarks(fields["packets_by_user"])
        others = [variant.result(run) for variant in self.variants]
        return vary.join(self.runs, [result, *others], not self.output) if others else result

    def test_result(self, fields: dict[str, Any]) -> Result:
        """Errors are what a test measures, so it is complete once it has counted a burst."""
        rows = self.receiver.test_counts(ended=not fields["interrupted"])
        total = rows["total"][0]
        warnings = remarks(fields) + testing.warnings(rows)
        fields.update(testing.fields(rows))
        summary = testing.summary(rows)
        if total["bursts"]:
            summary.append(f"signal    SNR {total['snr_db']:.1f} dB, level "
                           f"{fields['burst_level_db']:.1f} dBFS, carrier offset "
                           f"{fields['burst_carrier_offset']:+.5f} cycles a chip")
        else:
            summary += describe_bursts(fields)
            warnings.append(f"found no test burst in {count(fields['samples'], 'sample')}; "
                            + failures(fields))
        if fields["interrupted"]:
            warnings.append("interrupted; the bursts that were still to come are not counted")
        elif total["bursts"] and total["awaited"]:
            warnings.append(f"counted {count(total['awaited'], 'burst')} after the last that was "
                            "heard as missed")
        if fields["diagnosis"]:
            warnings.append(fields["diagnosis"])
        return Result(total["bursts"] > 0 and not fields["interrupted"], fields,
                      summary + describe_interference(fields), warnings, self.error())

    def file_result(self, fields: dict[str, Any], sent: dict[str, int] | None) -> Result:
        [sink] = self.sinks
        fields.update(file_fields(sink, self.output))
        if fields["packets_expected"] is None and sent:
            fields.update(file_bytes=sent["file_bytes"], packets_expected=sent["packets"],
                          packets_missing=sent["packets"],
                          holes=[{"offset": 0, "length": sent["file_bytes"]}])
        elif fields["packets_expected"] is None:
            fields["packets_missing"] = 1  # every file has at least one
        complete = sink.complete()
        if fields["cause"] == "none" and fields["packets_stored"] and fields["packets_missing"]:
            fields.update(cause="missed", diagnosis=NOT_IN_THE_INPUT)

        warnings = remarks(fields)
        if not complete:
            warnings += self.explain_loss(fields)
        return Result(complete, fields, self.summary(fields), warnings, self.error())

    def users_result(self, fields: dict[str, Any]) -> Result:
        files = [{"user": user, "complete": sink.complete(), **file_fields(sink, path)}
                 for user, (sink, path) in enumerate(zip(self.sinks, self.outputs))]
        fields.update(all_users.totals(files), files=files)
        complete = all_users.complete(fields)
        summary = [*all_users.table(files), f"packets   {fields['packets_ok']:,} good; "
                   + failures(fields), *describe_bursts(fields), *describe_interference(fields)]
        warnings = remarks(fields) + ["interrupted"] * (fields["interrupted"] and not complete)
        for file, path in zip(files, self.outputs):
            lines = [describe_loss(file)] if file["packets_stored"] and not file["complete"] else []
            if not file["complete"] and os.path.isfile(path):
                lines.append(f"{path} was there before, and is unchanged")
            warnings += [f"user {file['user']}: {line}" for line in lines]
        if not complete and fields["diagnosis"]:
            warnings.append(fields["diagnosis"])
        return Result(complete, fields, summary, warnings, self.error())

    def summary(self, fields: dict[str, Any]) -> list[str]:
        if not fields["packets_stored"]:
            return describe_bursts(fields) + describe_interference(fields)
        size = count(fields["file_bytes"], "byte")
        arrived = fields["file_bytes"] - sum(hole["length"] for hole in fields["holes"])
        if self.sinks[0].complete():
            place = "" if self.output in ("", "-") else f", in {self.output}"
            what = f"{size}, CRC verified{place}"
        else:
            what = f"{arrived:,} of {size}, incomplete"
        return [
            f"received  {what}",
            f"packets   {fields['packets_stored']:,} of {fields['packets_expected']:,}; "
            + failures(fields),
            *self.describe_users(fields),
            f"signal    SNR {fields['snr_db']:.1f} dB, EVM {fields['evm']:.1%}, "
            f"carrier offset {fields['carrier_offset']:+.5f} cycles a chip",
            *describe_bursts(fields),
            *describe_interference(fields),
            f"speed     {8e-6 * arrived / fields['seconds']:.3g} Mbit/s, "
            f"{1e-6 * fields['samples'] / fields['seconds']:.3g} Msample/s, "
            f"{fields['seconds']:.2f} s",
        ]

    def describe_users(self, fields: dict[str, Any]) -> list[str]:
        heard = [f"{packets:,} from user {user}" + " (the file's)" * (user == self.user)
                 for user, packets in enumerate(fields.get("packets_by_user", []))]
        return ["uplink    " + ", ".join(heard)] if self.users > 1 else []

    def explain_loss(self, fields: dict[str, Any]) -> list[str]:
        lines = ["interrupted"] if fields["interrupted"] else []
        if not fields["packets_stored"]:
            lines.append(f"found no packet of a file in {count(fields['samples'], 'sample')}; "
                         + failures(fields))
            lines += [f"user {user} sent {count(packets, 'packet')}: try --set user={user}"
                      for user, packets in enumerate(fields.get("packets_by_user", []))
                      if packets and user != self.user]
        else:
            lines.append(describe_loss(fields))
        if fields["diagnosis"]:
            lines.append(fields["diagnosis"])
        sending, receiving = self.antennas
        if fields["crc_failures"] and receiving < sending:
            lines.append(f"{sending} antennas send, but the receiver has only {receiving}")
        if fields["partial"]:
            lines.append(f"what arrived is in {fields['partial']}")
        if os.path.isfile(self.output):
            lines.append(f"{self.output} was there before, and is unchanged")
        return lines


def file_fields(sink: Any, output: str) -> dict[str, Any]:
    return {**sink.stats(), "output": output if output and sink.complete() else None,
            "partial": sink.partial_path() or None,
            "holes": [{"offset": offset, "length": length} for offset, length in sink.holes()]}


def describe_loss(file: dict[str, Any]) -> str:
    if not file["packets_missing"]:
        return "every packet arrived, but the file's CRC is wrong"
    return f"lost {count(file['packets_missing'], 'packet')}: " + list_holes(file["holes"])


def remarks(fields: dict[str, Any]) -> list[str]:
    lines = [text.format(count(fields[key], "packet"))
             for key, text in REMARKS.items() if fields.get(key)]
    # One bad header in 65,536 passes its checksum, and mostly names another version.
    if fields["other_version"] > fields["header_failures"] / 1000:
        lines.append(f"found {count(fields['other_version'], 'packet')} of another format version")
    return lines


def describe_bursts(fields: dict[str, Any]) -> list[str]:
    """The good packets alone flatter a link that loses some."""
    failed = fields["bursts_heard"] - fields["packets_ok"]
    if not failed:
        return []
    return [f"bursts    {failed:,} of {fields['bursts_heard']:,} failed; over all of them "
            f"SNR {fields['burst_snr_db']:.1f} dB, level {fields['burst_level_db']:.1f} dBFS, "
            f"carrier offset {fields['burst_carrier_offset']:+.5f}"]


def describe_interference(fields: dict[str, Any]) -> list[str]:
    found = []
    if fields["interferer_frequency"] is not None:
        place = f"{fields['interferer_frequency']:+.4f} cycles a chip"
        if fields["interferer_hz"] is not None:
            place = f"{fields['interferer_hz'] / 1e3:+.1f} kHz"
        found.append(f"interferer at {place} and {fields['interferer_level_db']:.0f} dBFS, "
                     f"excised {fields['excised'] / fields['samples']:.0%} of the time")
    if fields["blanked"]:
        found.append(f"blanked {count(fields['blanked'], 'sample')}")
    return ["front end " + "; ".join(found)] if found else []


def failures(fields: dict[str, Any]) -> str:
    return (f"{count(fields['header_failures'], 'header failure')}, "
            f"{count(fields['crc_failures'], 'CRC failure')}")


def list_holes(holes: list[dict[str, int]]) -> str:
    if not holes[0]["length"]:
        return "the file is empty"
    text = "bytes " + ", ".join(f"{hole['offset']}-{hole['offset'] + hole['length'] - 1}"
                                for hole in holes[:HOLES_SHOWN])
    if len(holes) > HOLES_SHOWN:
        text += f" and {count(len(holes) - HOLES_SHOWN, 'more hole')}, which --json lists"
    return text
