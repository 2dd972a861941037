# SPDX-License-Identifier: GPL-3.0-or-later
"""A file that takes its final name only once it is whole."""

import contextlib
import errno
import fcntl
import glob
import os
import re
import zlib
from typing import Iterator

STANDARD = {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}
DESCRIPTORS = "/proc/self/fd"


@contextlib.contextmanager
def blaming(path: str) -> Iterator[None]:
    """Makes an OSError name the file that the user knows."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, path) from error


def descriptor_of(path: str) -> int | None:
    """The open file that a name such as /dev/stderr stands for."""
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d{1,9})", path)
    return int(numbered[1]) if numbered else STANDARD.get(path)


def is_stream(path: str) -> bool:
    """Whether it is written directly, and not replaced."""
    return descriptor_of(path) is not None or (
        os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path))


def open_nameless(folder: str) -> int | None:
    """A file that goes with the process unless it is given a name; None if there can be none."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir(DESCRIPTORS):
        with contextlib.suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None


def remove_abandoned(prefix: str) -> None:
    """Removes the drafts of killed processes. A living one holds a lock on its own."""
    for path in glob.glob(glob.escape(prefix) + "[0-9a-f]" * 8 + ".tmp"):
        with contextlib.suppress(OSError):
            with open(os.open(path, os.O_WRONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "wb") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                os.unlink(path)


class Draft:
    """A device, a pipe, `-` (standard output) or /dev/fd/N is written directly instead.

    The draft has no name while it is written, so a kill leaves nothing. Where the file system
    cannot do that, the next draft of the same file removes what was left.
    """

    def __init__(self, path: str) -> None:
        self.name = "standard output" if path == "-" else path
        self.target = os.path.realpath(path)
        self.temporary = ""  # the name from which it is still to be renamed
        self.nameless = False
        with blaming(self.name):
            if (descriptor := descriptor_of(path)) is not None:
                self.file = open(os.dup(descriptor), "wb")
            elif path.endswith("/") or (os.path.exists(path) and not os.path.isfile(path)):
                self.file = open(path, "wb")
            elif os.path.exists(path) and not os.access(path, os.W_OK):
                os.close(os.open(path, os.O_WRONLY))  # names the cause, such as a read-only disk
                raise OSError(errno.EACCES, os.strerror(errno.EACCES))
            else:
                self.file = open(self._create(path), "wb")

    def _create(self, path: str) -> int:
        mode = None
        with contextlib.suppress(FileNotFoundError):
            mode = os.stat(path).st_mode & 0o777  # a name that is too long fails now too
        folder, name = os.path.split(self.target)
        prefix = os.path.join(folder, f"mccdma-{zlib.crc32(os.fsencode(name)):08x}-")
        remove_abandoned(prefix)
        self.temporary = f"{prefix}{os.urandom(4).hex()}.tmp"
        descriptor = open_nameless(folder)
        self.nameless = descriptor is not None
        if descriptor is None:
            descriptor = os.open(self.temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        with contextlib.suppress(OSError):  # some file systems have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if mode is not None:
            with contextlib.suppress(OSError):  # or no modes
                os.fchmod(descriptor, mode)
        return descriptor

    def write(self, data: bytes | memoryview) -> None:
        with blaming(self.name):
            self.file.write(data)

    def flush(self) -> None:
        """Does all that needs room on the disk, so that `rename` can follow safely."""
        with blaming(self.name):
            self.file.flush()
            descriptor = self.file.fileno()
            if self.temporary:
                os.fsync(descriptor)
            if self.nameless:
                # The folder is ignored, but without one Python would not follow the link.
                os.link(f"{DESCRIPTORS}/{descriptor}", self.temporary, src_dir_fd=descriptor)
                self.nameless = False

    def set_old_aside(self) -> str:
        """Takes the older file off its name, and returns where it now lies, if there was one."""
        if not self.temporary or not os.path.exists(self.target):
            return ""
        aside = f"{self.temporary[:-12]}{os.urandom(4).hex()}.tmp"
        with blaming(self.name):
            os.rename(self.target, aside)
        return aside

    def rename(self) -> None:
        """Follows `flush`."""
        if self.temporary:
            with blaming(self.name):
                os.replace(self.temporary, self.target)
            self.temporary = ""

    def discard(self) -> None:
        """After `rename`, this only closes the file."""
        with contextlib.suppress(OSError):
            self.file.close()
        if self.temporary:
            with contextlib.suppress(OSError):
                os.unlink(self.temporary)


def rename_pair(data: Draft, description: Draft) -> None:
    """At no moment does one's older file stand beside the other's new one."""
    data.flush()
    description.flush()
    aside = description.set_old_aside() if data.temporary else ""
    try:
        data.rename()
    except OSError:
        if aside:
            os.rename(aside, description.target)
        raise
    description.rename()
    if aside:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(aside)
