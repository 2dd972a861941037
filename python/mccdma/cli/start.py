# SPDX-License-Identifier: GPL-3.0-or-later
"""`--start-at`: when a USRP begins to send or to receive."""

import argparse
import contextlib
import re
import time
from datetime import datetime
from typing import Any

from ..terminal import Progress
from . import options, signals

NEXT_PULSE = "pulse"
LONGEST_WAIT = 86400.0
DATED_CLOCK = 1e9  # a clock that reads more counts from 1970
WAKING_SECONDS = 1.0  # before the start, to get the flowgraph going
POLL_SECONDS = 0.1

When = str | float | datetime


def parse(text: str) -> When:
    """The option's argparse type. A time of day is today's, and local unless it names a zone."""
    if text == NEXT_PULSE:
        return text
    with contextlib.suppress(ValueError, OverflowError):
        if ":" in text:
            written = text[:-1] + "+00:00" if text.endswith("Z") else text
            # Python 3.10 reads a fraction of a second only with three or six digits.
            written = re.sub(r"(?<=\.)\d+", lambda digits: digits[0].ljust(6, "0"), written)
            if "-" not in written.partition(":")[0]:
                clock = datetime.fromisoformat(f"2000-01-01T{written}").timetz()
                return datetime.combine(datetime.now(clock.tzinfo), clock).astimezone()
            return datetime.fromisoformat(written).astimezone()
        if 0 <= (seconds := options.number(text)) <= 1e15:
            return seconds
    raise argparse.ArgumentTypeError(
        f"must be {NEXT_PULSE}, seconds on the USRP's clock, or a time like 14:30:00 or "
        f"2030-01-31T14:30:00Z, not '{text}'")


def device_seconds(usrp: Any, when: datetime) -> float:
    """Goes by the host's clock, unless a GPSDO has given the device the date. Pulses mark whole
    seconds on both, which removes a host's error of less than half a second."""
    source, clock = (usrp.request.time_source or "none").lower(), usrp.now()
    offset = time.time() - clock
    if source == "gpsdo" and clock > DATED_CLOCK:
        offset = 0
    elif source not in ("none", "internal"):
        offset = round(offset)
    seconds = float(when.timestamp() - offset)
    if seconds < clock:
        raise ValueError(f"--start-at {when.isoformat()} was {clock - seconds:,.0f} s ago")
    return seconds


def wait_for(usrp: Any, when: When) -> float:
    """Call this after `align_clocks`, and start the flowgraph when it returns. It gives the start
    on the device's clock. A source will begin then; a sink's bursts are the caller's to time."""
    start: float = usrp.start_at(device_seconds(usrp, when) if isinstance(when, datetime) else when)
    if (wait := start - usrp.now()) > LONGEST_WAIT:
        raise ValueError(f"--start-at must be at most a day ahead, not {wait:,.0f} s")
    progress = Progress()
    try:
        with signals.as_keyboard_interrupt():
            while (wait := start - usrp.now()) > WAKING_SECONDS:
                progress.show(None, f"starting in {wait:,.0f} s")
                time.sleep(POLL_SECONDS)
    except KeyboardInterrupt:
        raise ValueError("interrupted while waiting for --start-at") from None
    finally:
        progress.clear()
    return start
