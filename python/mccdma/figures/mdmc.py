# SPDX-License-Identifier: GPL-3.0-or-later
"""Kim, "Multistage selective ML decoding for multidimensional multicode DS-CDMA with precoding"."""

from . import envelope
from .model import Curve, Figure, Over, Rates, steps

USERS = [1, *steps(5, 40, 5)]
OVER_USERS = Over("users", "Users, interferers included")
DETECTORS = {"conventional": "conventional", "sml": "selective ML",
             "canceller": "two-stage canceller", "multistage": "multistage",
             "ml": "ML on 16 channels"}
THEORIES = {"conventional": "conventional_symbols", "sml": "sml_symbols"}


def detected(detector: str, theory: str = "") -> Curve:
    """The search over all channels is slower, and its errors are rarer."""
    return Curve(DETECTORS[detector], "", {"signalling": "precoded", "detector": detector}, theory,
                 errors=300 if detector == "ml" else None)


COMPARED = [*map(detected, DETECTORS), Curve("spreading factor 4", "", {"signalling": "vsf"})]

FIGURES: list[Figure] = [
    Rates("2", "Symbol errors without noise, and the analysis (13) and (14)", USERS,
          [detected(detector, THEORIES.get(detector, "")) for detector in DETECTORS],
          errors=2000, max_draws=20_000, over=OVER_USERS, tally="symbols"),
    Rates("3a", "Bit errors without noise, fractional delays", USERS, COMPARED,
          errors=2000, max_draws=20_000, over=OVER_USERS),
    Rates("3b", "Bit errors without noise, paths one chip apart", USERS, COMPARED,
          {"delays": "whole", "spacing": 1}, errors=2000, max_draws=20_000, over=OVER_USERS),
    Rates("3c", "Bit errors of one user in noise", steps(0, 16, 2), COMPARED,
          errors=2000, max_draws=20_000),
    *envelope.FIGURES,
]
