# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF annotations for the bursts that a receiver reports, and their place among others."""

import bisect
import heapq
import io
import itertools
import json
from dataclasses import dataclass, field
from typing import IO, Any, Iterable, Iterator, Mapping

from ..mccdma_python import sample_bytes
from . import sigmf
from .draft import Draft
from .json_member import Scanner
from .raw import Recording
from .sigmf_writer import NAMESPACE

GENERATOR = "gr-mccdma"
OUTCOME, SENT = "mccdma:outcome", "mccdma:sent"
REPORT_KEYS = ("start", "samples", "outcome", "sequence", "snr_db", "carrier_offset", "mirrored")
HEADERLESS_CHIPS = 640  # marked for a burst of unknown length: what it takes to find one
OPEN_BURSTS = 1024  # reports come as bursts end, and none is overtaken by more than these

Report = Mapping[str, Any]
Annotation = dict[str, Any]
Entry = tuple[Any, str]  # an annotation, which may be anybody's, and its text


@dataclass
class Placement:
    """Finds the receiver's bursts in the recording, which may have been shifted and resampled."""

    sps: int
    rolloff: float
    samples: int  # in the recording
    rate: float | None  # the recording's
    centres: list[tuple[int, float | None]]  # from this sample on, the centre frequency
    shifts: list[tuple[int, float]] = field(default_factory=lambda: [(0, 0.0)])  # cycles a sample
    step: float = 1.0  # the recording's samples for each of the receiver's
    delay: float = 0.0  # of the resampler, in the recording's samples

    def span(self, report: Report) -> tuple[int, int]:
        """The first sample and the count."""
        start = report["start"] * self.step - self.delay
        end = start + (report["samples"] or HEADERLESS_CHIPS * self.sps) * self.step
        first = min(max(round(start), 0), self.samples - 1)
        return first, max(min(round(end), self.samples) - first, 1)

    def band(self, sample: int, offset: float) -> tuple[float, float]:
        """The edges in cycles a sample, of a signal that is `offset` cycles a chip off."""
        chip_rate = 1 / (self.sps * self.step)
        centre = offset * chip_rate - in_force(self.shifts, sample)
        half = chip_rate * (1 + self.rolloff * (self.sps > 1)) / 2
        return max(centre - half, -0.5), min(centre + half, 0.5)

    def annotation(self, report: Report) -> Annotation:
        first, count = self.span(report)
        sequence, outcome = report["sequence"], report["outcome"]
        entries: Annotation = {"core:sample_start": first, "core:sample_count": count}
        if self.rate:
            centre = in_force(self.centres, first) or 0
            for key, edge in zip(("lower", "upper"), self.band(first, offset_of(report))):
                entries[f"core:freq_{key}_edge"] = round(centre + edge * self.rate, 6)
        entries["core:label"] = outcome if sequence is None else f"burst {sequence} {outcome}"
        if report["snr_db"] is not None:
            entries["core:comment"] = f"SNR {report['snr_db']:.1f} dB"
        return {**entries, "core:generator": GENERATOR, OUTCOME: outcome}

    def annotations(self, reports: Iterable[Report]) -> Iterator[Annotation]:
        """In the order of their starts, as SigMF demands."""
        waiting: list[tuple[int, int, Annotation]] = []
        for number, report in enumerate(reports):
            heapq.heappush(waiting, (report["start"], number, self.annotation(report)))
            if len(waiting) > OPEN_BURSTS:
                yield heapq.heappop(waiting)[2]
        yield from (annotation for _, _, annotation in sorted(waiting))


def offset_of(report: Report) -> float:
    """A mirrored burst reports the offset that it has once it is turned back."""
    return float(report["carrier_offset"] or 0) * (-1 if report["mirrored"] else 1)


def in_force(changes: list[tuple[int, Any]], sample: int) -> Any:
    return changes[max(bisect.bisect_right(changes, sample, key=lambda at: at[0]) - 1, 0)][1]


def measure(found: Recording, channels: int) -> tuple[int, list[tuple[int, float | None]]]:
    """The length and the centre frequencies of a recording in a regular file."""
    frame = channels * sample_bytes(found.datatype)
    total, centres = 0, [(0, found.frequency)]
    for stretch, size in zip(found.stretches, found.sizes()):
        if stretch.capture.frequency not in (None, centres[-1][1]):
            centres.append((total // frame, stretch.capture.frequency))
        total += size
    return total // frame, centres


def metadata_path(found: Recording) -> str:
    """Refuses a recording that cannot be annotated."""
    if not isinstance(found, sigmf.Described):
        raise ValueError(f"only SigMF has annotations, and {found.data_path} is not read as SigMF")
    if len(found.paths) == 1:
        raise ValueError(f"cannot annotate the archive {found.data_path} in place; unpack it")
    Draft(found.paths[1]).discard()
    return found.paths[1]


def start_of(entry: Entry) -> float:
    start = entry[0].get("core:sample_start") if isinstance(entry[0], dict) else None
    return start if isinstance(start, (int, float)) else 0


def is_ours(annotation: Any) -> bool:
    return (isinstance(annotation, dict) and annotation.get("core:generator") == GENERATOR
            and OUTCOME in annotation)


def others(scanner: Scanner) -> Iterator[Entry]:
    """The rest of an opened array, as it was before any receiver annotated it."""
    for _ in scanner.items("]"):
        annotation, text = scanner.verbatim()
        if not is_ours(annotation):
            yield annotation, text
        elif SENT in annotation:
            yield annotation[SENT], json.dumps(annotation[SENT])


def was_sent_as(heard: Any, sent: Any) -> bool:
    """Whether `sent` is our transmitter's mark on the same burst."""
    return (is_ours(heard) and isinstance(sent, dict)
            and sent.keys() == {"core:sample_start", "core:sample_count", "core:label"}
            and heard["core:label"] == f"{sent['core:label']} {heard[OUTCOME]}"
            and abs(start_of((sent, "")) - heard["core:sample_start"])
            < heard["core:sample_count"] / 2)


def merged(old: Iterable[Entry], new: Iterable[Annotation]) -> Iterator[str]:
    """A burst keeps one annotation: the transmitter's moves into the receiver's."""
    held: Entry | None = None
    for entry in heapq.merge(old, ((each, json.dumps(each)) for each in new), key=start_of):
        if held:
            heard, sent = (held[0], entry[0]) if is_ours(held[0]) else (entry[0], held[0])
            if was_sent_as(heard, sent):
                yield json.dumps({**heard, SENT: sent})
                held = None
                continue
            yield held[1]
        held = entry
    if held:
        yield held[1]


def array(texts: Iterable[str]) -> Iterator[str]:
    yield "["
    for number, text in enumerate(texts):
        yield f"{',' * bool(number)}\n    {text}"
    yield "\n  ]"


def with_namespace(header: Any, text: str) -> str:
    extensions = header.get("core:extensions") or []
    if not isinstance(extensions, list) or any(
            isinstance(each, dict) and each.get("name") == NAMESPACE["name"]
            for each in extensions):
        return text
    header["core:extensions"] = [*extensions, NAMESPACE]
    return json.dumps(header, indent=2).replace("\n", "\n  ")


def rewritten(file: IO[bytes], new: Iterator[Annotation]) -> Iterator[str]:
    """The metadata in pieces, none longer than one of its values."""
    encoding = json.detect_encoding(file.read(4))
    file.seek(0)
    scanner = Scanner(io.TextIOWrapper(file, encoding, errors="surrogateescape"))
    scanner.expect("{")
    separators, annotated = itertools.chain("{", itertools.repeat(",")), False
    for _ in scanner.items("}"):
        key, text = scanner.verbatim()
        scanner.expect(":")
        yield f"{next(separators)}\n  {text}: "
        is_array = scanner.take("[")
        if key == "annotations":
            if not is_array and scanner.value() is not None:
                raise ValueError("'annotations' is not an array")
            yield from array(merged(others(scanner) if is_array else [], new))
            annotated = True
        elif is_array:
            yield from array(scanner.verbatim()[1] for _ in scanner.items("]"))
        else:
            value, text = scanner.verbatim()
            yield with_namespace(value, text) if key == "global" else text
    scanner.take("")
    if scanner.at < len(scanner.text):
        raise scanner.fault("expected the end", scanner.at)
    if not annotated:
        yield ',\n  "annotations": '
        yield from array(merged([], new))
    yield "\n}\n"


def annotate(found: Recording, annotations: Iterable[Annotation]) -> None:
    """Replaces those of an earlier run. The metadata changes at once, or not at all."""
    path = metadata_path(found)
    with open(path, "rb") as file:
        origin = sigmf.Metadata(path, file).origin()
    new = ({**each, "core:sample_start": each["core:sample_start"] + origin}
           for each in annotations)
    draft = Draft(path)
    try:
        with open(path, "rb") as file:
            for text in rewritten(file, new):
                draft.write(text.encode(errors="surrogateescape"))
        draft.flush()
        draft.rename()
    except ValueError as error:
        raise ValueError(f"cannot annotate {path}: {error}") from error
    finally:
        draft.discard()
