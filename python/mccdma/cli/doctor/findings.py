# SPDX-License-Identifier: GPL-3.0-or-later
"""What the checks are given, what they return, and the shell commands that they share as fixes."""

import glob
import os
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass, fields
from typing import Any, Callable

from ...packages import conda, in_conda, sudo

OK, NOTE, FAULT = "ok", "note", "fault"
Facts = dict[str, dict[str, Any]]  # by step of the probe; one that failed holds "error"


@dataclass(frozen=True)
class Installation:
    """What the entry point knows of the copy that it belongs to."""

    version: str
    gnuradio: str  # the version that it was built against
    boost: str  # likewise, such as 1.74
    python: str  # the folder that holds gnuradio/mccdma
    grc: str
    library: str  # the folder of libmccdma
    blocks_library: str  # the folder of libgnuradio-mccdma

    @classmethod
    def of(cls, given: dict[str, str]) -> "Installation":
        return cls(*(given[field.name] for field in fields(cls)))

    @property
    def package(self) -> str:
        return os.path.join(self.python, "gnuradio", "mccdma")


@dataclass(frozen=True)
class Finding:
    check: str
    status: str
    detail: str
    fix: str = ""  # one line for a shell; every fault has one


def same(one: str, other: str) -> bool:
    return os.path.realpath(one) == os.path.realpath(other)


def output_of(*command: str) -> str:
    """Empty if the program is absent or hangs."""
    try:
        return os.fsdecode(subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True,
                                          timeout=60, env=os.environ | {"LC_ALL": "C"}).stdout)
    except (OSError, subprocess.TimeoutExpired):
        return ""


def quote(text: str) -> str:
    if text.isprintable():
        return shlex.quote(text)
    return "$'" + "".join(f"\\x{byte:02x}" for byte in os.fsencode(text)) + "'"


def prepend(variable: str, folder: str) -> str:
    """Leaves no empty entry, which would stand for the current folder."""
    return f'export {variable}={quote(folder)}"${{{variable}:+:${variable}}}"'


def drop(variable: str, unwanted: Callable[[str], bool], separators: str = ":") -> str:
    """Takes entries out of a search path. Empty if it has none of them."""
    value = os.environ.get(variable)
    entries = re.split(f"[{separators}]", value) if value else []
    kept = [entry for entry in entries if not unwanted(entry)]
    if kept == entries:
        return ""
    return f"export {variable}={quote(':'.join(kept))}" if any(kept) else f"unset {variable}"


def set_aside(folder: str, names: str) -> str:
    """Renames rather than deletes. `names` is ready for the shell."""
    return (f'(cd {quote(folder)} && for name in {names}; '
            f'do {sudo(folder)}mv -- "$name" "$name.old"; done)')


def uninstall_package(path: str) -> str:
    """Empty unless the file belongs to a conda or Debian package of this project."""
    records = os.path.join(glob.escape(sys.prefix), "conda-meta/gnuradio-mccdma-*.json")
    if path.startswith(os.path.join(sys.prefix, "")) and glob.glob(records):
        return f"{conda('remove')} gnuradio-mccdma"
    owner = output_of("dpkg-query", "-S", path).partition(":")[0]
    return f"{sudo()}apt-get remove {quote(owner)}" if "mccdma" in owner else ""


def rebuild(own: Installation) -> str:
    build = os.path.dirname(own.python)
    if os.path.exists(os.path.join(build, "CMakeCache.txt")):
        return f"cmake {quote(build)} && cmake --build {quote(build)} --clean-first"
    prefix = os.path.dirname(os.path.dirname(os.path.realpath(sys.argv[0])))
    search = f" -DCMAKE_PREFIX_PATH={quote(sys.prefix)}" if in_conda() else ""
    return (f"cmake -B build -DCMAKE_INSTALL_PREFIX={quote(prefix)}{search} && "
            f"cmake --build build --clean-first && {sudo(prefix)}cmake --install build"
            "  # in the source folder")
