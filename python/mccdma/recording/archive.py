# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists a tar file that may lie. Nothing is extracted: members only give places in the file."""

import contextlib
import io
import math
import posixpath
import tarfile
from typing import Iterator

MAX_MEMBERS = 256
MAX_HEADER_BYTES = 1 << 19  # of all members together

Members = dict[str, tarfile.TarInfo]


class Rationed(io.BufferedReader):
    """`tarfile` would read an extended header of any claimed length, and any number of them."""

    allowance: float = MAX_HEADER_BYTES

    def read(self, size: int | None = -1) -> bytes:
        if size is None or not 0 <= size <= self.allowance:
            raise tarfile.TarError(f"its headers claim more than {MAX_HEADER_BYTES >> 10} KiB")
        self.allowance -= size
        return super().read(size)


def regular_members(archive: tarfile.TarFile) -> Members:
    members = {}
    for count, member in enumerate(archive, 1):
        if count > MAX_MEMBERS:
            raise tarfile.TarError(f"it has more than {MAX_MEMBERS} members; unpack it")
        if member.size < 0:
            raise tarfile.TarError("a member has a negative size")
        if member.isreg() and not member.issparse():
            members[posixpath.normpath(member.name)] = member
    return members


@contextlib.contextmanager
def opened(path: str) -> Iterator[tuple[tarfile.TarFile, Members]]:
    """The archive and its regular files by name. Links and sparse files are left out."""
    with Rationed(io.FileIO(path)) as file:
        try:
            archive = tarfile.open(fileobj=file, mode="r:")
            members = regular_members(archive)
            file.seek(archive.offset)  # `tarfile` takes a bad header for the archive's end
            if any(file.read(tarfile.BLOCKSIZE)):
                raise tarfile.TarError(f"the header at byte {archive.offset:,} is damaged")
        except (tarfile.TarError, ValueError, IndexError, OverflowError, RecursionError,
                OSError) as error:
            raise ValueError(f"cannot read {path} as a whole, uncompressed tar file: {error}"
                             ) from error
        file.allowance = math.inf
        try:
            yield archive, members
        except tarfile.TarError as error:
            raise ValueError(f"{path} is cut off: {error}") from error
