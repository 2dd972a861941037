# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the centre frequency and the rate that SDR programs put in a file's name."""

import os
import re

from .limits import HIGHEST_RATE
from .raw import Capture

NUMBER = r"\d{1,12}(?:\.\d{1,9})?"
BEFORE, AFTER = r"(?<![a-z0-9.])", r"(?![a-z0-9])"
GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d{1,12})_(\d{1,12})_fc")
RTL_433 = re.compile(rf"(?i:{BEFORE})({NUMBER})M_({NUMBER})k(?i:{AFTER})")
KIWI = re.compile(r"^\d{8}T\d{6}Z_(\d{1,12})_.*iq\.wav$")
POWERS = {"": 0, "k": 3, "m": 6, "g": 9}
LEAST = 1000  # below it, 4sps means samples a symbol, and 50Hz an offset


def with_unit(name: str, unit: str) -> float | None:
    """As in SDR++'s and SDR#'s 433920000Hz. Of two such numbers, neither is believed."""
    found = {float(f"{number}e{POWERS[prefix]}") for number, prefix in re.findall(
        rf"{BEFORE}({NUMBER})([kmg]?){unit}{AFTER}", name.lower())}
    found = {value for value in found if LEAST <= value <= HIGHEST_RATE}
    return found.pop() if len(found) == 1 else None


def capture_from(path: str) -> Capture:
    """A lone 2M or 500k could mean anything, and is passed over."""
    name = os.path.basename(path)
    if match := GQRX.search(name):
        return Capture(None, float(match[1]), float(match[2]) or None)
    if match := RTL_433.search(name):
        rate = float(f"{match[2]}e3")
        return Capture(None, float(f"{match[1]}e6"), rate if rate >= LEAST else None)
    if match := KIWI.search(name):
        return Capture(None, float(match[1]))
    return Capture(None, with_unit(name, "hz"), with_unit(name, "sps"))
