# SPDX-License-Identifier: GPL-3.0-or-later
"""UHD's warnings as lines of ours, and the cures for those that hide a radio.

On the console UHD would print a banner, and a letter for each fault that we count. So it logs to a
pipe instead. This imports only the standard library, for the doctor's sake.
"""

import ctypes
import functools
import os
import re
import shlex
import sys
import threading
from typing import NamedTuple

from ..packages import in_conda, sudo
from . import console

# Time, thread, place in the source, level and component come before the message.
RECORD = re.compile(r"^[^,\n]*,0x\w+,[^,\n]*,(\w+),([^,\n]*),", re.MULTILINE)
FATAL = 5  # UHD's level that no filter drops
OURS = "MCCDMA"
# We name a substituted rate ourselves.
REPEATS_US = re.compile(r"does not support the requested .X sample rate|Could not set .X rate")


class Cure(NamedTuple):
    cause: str
    advice: str
    command: str


# A conda environment belongs to its user, and its packages cannot install a udev rule.
RULES = os.path.join(sys.prefix, "lib/uhd/utils/uhd-usrp.rules")
COPY_RULES = f"{sudo()}cp {shlex.quote(RULES)} /etc/udev/rules.d/ && " if in_conda() else ""
CURES = {
    "Could not find (path for|the) image": Cure(
        "UHD lacks its firmware", f"run uhd_images_downloader{'' if in_conda() else ' as root'}",
        f"{'' if in_conda() else sudo()}uhd_images_downloader"),
    "USB open failed: insufficient permissions": Cure(
        "you may not open its USB device",
        f"install UHD's udev rule ({RULES if in_conda() else 'in the package uhd-host'}), and plug "
        "the USRP in again",
        f"{COPY_RULES}{sudo()}udevadm trigger --subsystem-match=usb"),
}


def cure_for(log: str) -> Cure | None:
    return next((cure for sign, cure in CURES.items() if re.search(sign, log)), None)


class Relay:
    """Shows each warning once. UHD_LOG_CONSOLE_LEVEL or UHD_LOG_FILE leave that to UHD."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._caught_up = threading.Event()
        self._reads = not {"UHD_LOG_CONSOLE_LEVEL", "UHD_LOG_FILE"} & os.environ.keys()
        os.environ.setdefault("UHD_LOG_FASTPATH_DISABLE", "1")
        os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "off" if self._reads else "warning")
        if self._reads:
            ours, theirs = os.pipe()
            os.environ.update(UHD_LOG_FILE=f"/dev/fd/{theirs}", UHD_LOG_FILE_LEVEL="warning")
            threading.Thread(target=self._read, args=(ours,), daemon=True).start()

    def _read(self, pipe: int) -> None:
        while chunk := os.read(pipe, 1 << 16):  # of whole records, as UHD writes each at once
            parts = RECORD.split(chunk.decode(errors="replace"))
            for component, message in zip(parts[2::3], parts[3::3]):
                line = f"UHD's {component}: {' '.join(message.split())}"
                if component == OURS:
                    self._caught_up.set()
                elif line not in self.lines and not REPEATS_US.search(line):
                    self.lines = [*self.lines[-99:], line]
                    console.warn(line)

    def catch_up(self) -> None:
        """UHD logs on a thread of its own, in order. So this logs a line, and waits for it."""
        module = sys.modules.get("gnuradio.uhd.uhd_python")
        if self._reads and module:
            self._caught_up.clear()
            ctypes.CDLL(module.__file__)._uhd_log(FATAL, b"", 0, OURS.encode(), b"mark")
            self._caught_up.wait(2)

    def why_not_found(self) -> str:
        self.catch_up()
        if cure := cure_for("\n".join(self.lines)):
            return f"{cure.cause}: {cure.advice}"
        return "check its power and cable, and what mccdma doctor --usrp says"


@functools.cache
def relay() -> Relay:
    """Call this before gr-uhd is imported, which is when UHD reads its environment."""
    return Relay()
