# SPDX-License-Identifier: GPL-3.0-or-later
"""D'Amours and Dahmane, "Spreading Code Assignment Strategies for MIMO-CDMA Systems Operating in
Frequency-Selective Channels"."""

import math
from typing import Any, Mapping

from .model import Curve, Figure, Rates, steps

ASSIGNMENTS = ("conventional", "parity", "permutation")
FAMILIES = {"hadamard": "Hadamard codes", "gold": "Gold codes"}

Cases = Mapping[str, Mapping[str, Any]]


def unfaded(ebn0_db: float) -> float:
    return math.erfc(10 ** (ebn0_db / 20)) / 2


def compared(cases: Cases, conventional_theory: str = "") -> list[Curve]:
    """Every assignment in every case. A draw counts all users, so more of them need fewer."""
    return [Curve(assignment, label, {"assignment": assignment, **settings},
                  conventional_theory if assignment == "conventional" else "",
                  max_draws=40_000 // settings.get("users", 4))
            for label, settings in cases.items() for assignment in ASSIGNMENTS]


def sized(tx_antennas: int, *sizes: tuple[int, int]) -> Cases:
    """Each size is a number of receive antennas and one of users."""
    return {f"{tx_antennas}x{rx_antennas}, {users} user{'s' * (users > 1)}":
            {"rx_antennas": rx_antennas, "users": users} for rx_antennas, users in sizes}


def flat(number: str, antennas: int) -> Rates:
    """The codes stay orthogonal, so the bound is exact for conventional spreading."""
    cases = sized(antennas, (1, 1), (antennas, 1), (antennas, 4))
    return Rates(number, f"Flat fading, {antennas} transmit antennas, Hadamard codes",
                 steps(-4, 26, 2), compared(cases, "bound"),
                 {"tx_antennas": antennas, "family": "hadamard", "paths": 1, "delay_spread": 0},
                 floor=1e-4, exact={"one antenna, no fading": unfaded})


def six_paths(number: str, title: str, cases: Cases, **settings: Any) -> Rates:
    return Rates(number, f"Six paths, {title}", steps(-4, 14, 2), compared(cases), settings,
                 floor=1e-4)


def selective(number: str, antennas: int, family: str) -> Rates:
    return six_paths(number, f"{antennas} transmit antennas, {FAMILIES[family]}",
                     sized(antennas, (1, 1), (antennas, 1), (antennas, 4)),
                     tx_antennas=antennas, family=family)


FIGURES: list[Figure] = [
    flat("2", 2),
    flat("3", 3),
    flat("4", 4),
    selective("5", 3, "hadamard"),
    selective("6", 3, "gold"),
    selective("7", 4, "hadamard"),
    selective("8", 4, "gold"),
    six_paths("9", "the same Hadamard codes under each user's scrambler",
              sized(4, (4, 1), (4, 4), (4, 8)), family="scrambled"),
    six_paths("10", "4x4, four users, Gold codes: estimation errors",
              {f"NMSE {nmse:.0%}": {"nmse": nmse} for nmse in (0, 0.1, 0.3)}),
    six_paths("11", "4x4, four users, Gold codes: correlated antennas",
              {f"correlation {alpha:g}": {"correlation": alpha} for alpha in (0, 0.4, 0.6)}),
]
