# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes SigMF, as a pair of files or an archive."""

import json
import os
import shutil
import tarfile
import tempfile
import time
from fractions import Fraction
from typing import IO, Any

from ..mccdma_python import sample_bytes
from . import sigmf, tags
from .draft import Draft, blaming, is_stream, rename_pair
from .raw import Capture, RawWriter

NAMESPACE = {"name": "mccdma", "version": "1.3.0", "optional": True}  # mccdma.sigmf-ext.md
MAX_LOST = 1 << 53


class Spool:
    """A JSON array that moves to a temporary file when it gets long."""

    def __init__(self) -> None:
        self.file = tempfile.SpooledTemporaryFile(1 << 20)
        self.separator = ""

    def append(self, text: str) -> None:
        try:
            self.file.write(f"{self.separator}\n    {text}".encode())
        except OSError as error:
            raise OSError(error.errno, error.strerror, "a temporary file in TMPDIR") from error
        self.separator = ","

    def copy_to(self, file: IO[bytes], key: str) -> None:
        file.write(f',\n  "{key}": ['.encode())
        self.file.seek(0)
        try:
            shutil.copyfileobj(self.file, file)
        finally:
            self.file.seek(0, os.SEEK_END)
        file.write(b"\n  ]")


class GapCounter:
    """Counts the samples that are missing from a stream, by its times. A jump in times that are
    only hints counts if it is too large for jitter."""

    def __init__(self) -> None:
        self.lost = 0
        self.jitter = tags.USUAL_JITTER
        self.last: tuple[int, Fraction | None, float | None] = (0, None, None)

    def take(self, start: int, capture: Capture, rate: float | None) -> None:
        sample, due, last_rate = self.last
        due = None if due is None or not last_rate else due + (start - sample) / Fraction(last_rate)
        if due is not None and capture.time is not None and rate:
            jump = float(capture.time - due)
            if jump > (0 if capture.exact else self.jitter):
                self.lost = min(self.lost + round(jump * rate), MAX_LOST)
            elif not capture.exact:
                self.jitter = max(self.jitter, -tags.JITTER_MARGIN * jump)
        self.last = start, due if capture.time is None else capture.time, rate


class PairWriter(RawWriter):
    def __init__(self, paths: list[str], datatype: str, channels: int, first: Capture,
                 settings: dict[str, str] | None) -> None:
        super().__init__(paths, datatype)
        sample_bytes(datatype)
        if datatype in ("co8", "ci24_le"):
            raise ValueError(f"SigMF has no datatype {datatype}")
        self.channels = channels
        self.settings = settings
        self.sample_rate = first.sample_rate
        self.latest = first  # its rate and frequency hold until they are changed
        self.gaps = GapCounter()
        self.captures = Spool()
        self.annotations = Spool()

    def __enter__(self) -> RawWriter:
        super().__enter__()
        try:
            for path in self.paths[1:]:
                if not is_stream(path):  # a pipe's reader would take this for the end
                    Draft(path).discard()  # fails now, not at the end
        except OSError:
            self.__exit__()
            raise
        return self

    def mark_burst(self, start: int, samples: int, sequence: int) -> None:
        # json.dumps would take longer than the transmitter needs for a short burst.
        self.annotations.append(f'{{"core:sample_start": {start:d}, "core:sample_count": '
                                f'{samples:d}, "core:label": "burst {sequence:d}"}}')

    def mark_capture(self, start: int, capture: Capture) -> None:
        rate = capture.sample_rate or self.latest.sample_rate
        frequency = self.latest.frequency if capture.frequency is None else capture.frequency
        self.latest = Capture(None, frequency, rate)
        self.sample_rate = self.sample_rate if start and self.sample_rate else rate
        entries: dict[str, Any] = {"core:sample_start": start}
        self.gaps.take(start, capture, rate)
        if self.gaps.lost:
            entries["core:global_index"] = start + self.gaps.lost
        if frequency is not None:
            entries["core:frequency"] = frequency
        if rate != self.sample_rate:
            entries["mccdma:sample_rate"] = rate
        if capture.time is not None:  # a radio's clock is seldom UTC, which core:datetime must be
            entries["mccdma:time"] = {"seconds": capture.time // 1,
                                      "fraction": float(capture.time % 1)}
            if not capture.exact:
                entries["mccdma:time"]["hint"] = True
        self.captures.append(json.dumps(entries))

    def write_metadata(self, file: IO[bytes]) -> None:
        header = {"core:datatype": self.datatype, "core:version": "1.0.0",
                  "core:num_channels": self.channels, "core:recorder": "gr-mccdma",
                  "core:extensions": [NAMESPACE]}
        if self.sample_rate:
            header["core:sample_rate"] = self.sample_rate
        if self.settings:
            header.update({"mccdma:format": sigmf.FORMAT, "mccdma:settings": self.settings})
        if self.settings and self.sample_rate:
            header["mccdma:chip_rate"] = self.sample_rate / int(self.settings["sps"])
        file.write(json.dumps({"global": header}, indent=2).removesuffix("\n}").encode())
        self.captures.copy_to(file, "captures")
        self.annotations.copy_to(file, "annotations")
        file.write(b"\n}\n")

    def checkpoint(self) -> None:
        self.commit()

    def commit(self) -> None:
        data, meta = self.drafts[0], Draft(self.paths[1])
        try:
            with blaming(meta.name):
                self.write_metadata(meta.file)
            rename_pair(data, meta)
        finally:
            meta.discard()


class ArchiveWriter(PairWriter):
    """The samples go straight into the tar file. Their size and the metadata follow at the end."""

    def __enter__(self) -> RawWriter:
        super().__enter__()
        self.data_end: int | None = None  # set while the metadata follows the samples
        self.data_start = self.drafts[0].file.write(self.tar_header(sigmf.DATA, 0))
        return self

    def tar_header(self, extension: str, size: int) -> bytes:
        """Its length does not depend on `size`."""
        stem = os.path.basename(self.paths[0]).removesuffix(sigmf.ARCHIVE).strip(".") or "recording"
        member = tarfile.TarInfo(f"{stem}/{stem}{extension}")
        member.size, member.mtime, member.pax_headers = size, int(time.time()), {"size": str(size)}
        member.pax_headers["comment"] = " " * (20 - len(str(size)))
        return member.tobuf(tarfile.PAX_FORMAT)

    def reopen(self) -> int:
        """Takes the metadata off again, and returns where the samples end."""
        file = self.drafts[0].file
        if self.data_end is not None:
            file.truncate(file.seek(self.data_end))
            self.data_end = None
        return file.tell()

    def write(self, channels: list[Any]) -> None:
        self.reopen()
        super().write(channels)

    def checkpoint(self) -> None:
        """An archive is whole only at its end."""

    def commit(self) -> None:
        file = self.drafts[0].file
        with blaming(self.paths[0]):
            self.data_end = self.reopen()
            header_start = self.data_end + file.write(bytes(-self.data_end % tarfile.BLOCKSIZE))
            meta_start = header_start + file.write(self.tar_header(sigmf.META, 0))
            self.write_metadata(file)
            meta_end = file.tell()
            file.write(bytes(-meta_end % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
            file.seek(header_start)
            file.write(self.tar_header(sigmf.META, meta_end - meta_start))
            file.seek(0)
            file.write(self.tar_header(sigmf.DATA, self.data_end - self.data_start))
        RawWriter.commit(self)


def writer_for(name: str, datatype: str, channels: int, first: Capture,
               settings: dict[str, str] | None) -> RawWriter:
    if is_stream(name) or os.path.basename(name) in ("", ".", ".."):
        raise ValueError(f"a SigMF recording is two files and needs a name for them, not {name}")
    if name.endswith(sigmf.ARCHIVE):
        return ArchiveWriter([name], datatype, channels, first, settings)
    return PairWriter(sigmf.paths(name)[:2], datatype, channels, first, settings)
