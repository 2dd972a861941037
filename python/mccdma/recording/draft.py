# SPDX-License-Identifier: GPL-3.0-or-later
"""A file that takes its final name only once it is whole."""

import contextlib
import errno
import os
from typing import Iterator


@contextlib.contextmanager
def blaming(path: str) -> Iterator[None]:
    """Makes an OSError name the file that the user knows."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, path) from error


class Draft:
    """A device, a pipe or `-` (standard output) is written directly instead."""

    def __init__(self, path: str) -> None:
        self.name = "standard output" if path == "-" else path
        self.target = os.path.realpath(path)
        self.temporary = ""
        with blaming(path):
            if path == "-":
                self.file = open(os.dup(1), "wb")
            elif path.endswith("/") or (os.path.exists(path) and not os.path.isfile(path)):
                self.file = open(path, "wb")
            elif os.path.exists(path) and not os.access(path, os.W_OK):
                raise OSError(errno.EACCES, os.strerror(errno.EACCES))
            else:
                with contextlib.suppress(FileNotFoundError):
                    os.stat(path)  # a name that is too long fails now, not at the end
                name = f"mccdma-{os.urandom(4).hex()}.tmp"
                self.temporary = os.path.join(os.path.dirname(self.target), name)
                self.file = open(self.temporary, "xb")

    def write(self, data: bytes | memoryview) -> None:
        with blaming(self.name):
            self.file.write(data)

    def flush(self) -> None:
        with blaming(self.name):
            self.file.flush()
            if self.temporary:
                os.fsync(self.file.fileno())

    def remove_old(self) -> None:
        if self.temporary and os.path.exists(self.target):
            os.unlink(self.target)

    def rename(self) -> None:
        if self.temporary:
            with blaming(self.name):
                os.replace(self.temporary, self.target)
            self.temporary = ""

    def discard(self) -> None:
        """After `rename`, this only closes the file."""
        with contextlib.suppress(OSError):
            self.file.close()
        if self.temporary:
            with contextlib.suppress(FileNotFoundError):
                os.unlink(self.temporary)
