# SPDX-License-Identifier: GPL-3.0-or-later
"""Park and Lee, "Transmit Power Allocation for Successive Interference Cancellation in Multicode
MIMO Systems"."""

from dataclasses import replace

from gnuradio import mccdma

from .mimo_sic_ratio import PROFILE, RATIO_DENSITY
from .model import Curve, Figure, Over, Rates, steps

# Rules whose curves coincide share a colour, and differ in their markers.
RULES = {"equal": ("equal power", ""), "constant-ratio": ("ratio", "constant"),
         "variable-ratio": ("ratio", "variable"), "two-stage": ("allocation", "two-stage"),
         "joint": ("allocation", "joint")}


def allocated(power: str) -> Curve:
    return Curve(*RULES[power], {"detector": "two-stage", "power": power})


def guarded(power: str, guard: int) -> Curve:
    return Curve(f"power={power}", f"guard {guard}", {"power": power, "guard": guard})


def over_ratio(snr_db: float) -> list[Curve]:
    """The curve, and one point at the ratio that the constant rule picks in the paper's set-up."""
    ratio = mccdma.kernels.ratio_statistics(PROFILE, 10 ** (snr_db / 10), 4, 4)["constant"]
    curve = Curve(f"{snr_db:g} dB", "", {"power": "constant-ratio"}, snr=snr_db)
    return [curve, replace(curve, group="", variant=f"constant rule, {snr_db:g} dB", at=[ratio])]


SPACE = Curve("no cancelling across codes", "", {"detector": "space", "power": "equal"})
GROUP = Curve("group detector", "", {"detector": "group", "power": "equal"}, max_draws=10_000)
TWO_STAGE = [SPACE, *map(allocated, RULES)]

FIGURES: list[Figure] = [
    RATIO_DENSITY,
    Rates("4a", "Power allocation with 4x4 antennas", steps(0, 30, 2), [*TWO_STAGE, GROUP],
          errors=5000, max_draws=20_000),
    Rates("4b", "Beyond the paper: with and without a guard between symbols", steps(12, 40, 4),
          [guarded(power, guard) for power in ("equal", "constant-ratio", "two-stage")
           for guard in (2, 0)], errors=2000, max_draws=10_000),
    Rates("5", "The number of codes, with 4x4 antennas at 20 dB", [2, 4, 6, 8, 12, 16], TWO_STAGE,
          errors=2000, max_draws=20_000, floor=1e-6, over=Over("codes", "Codes", 20)),
    Rates("6", "A fixed power ratio, with 4x4 antennas", steps(0.4, 1, 0.05),
          [curve for snr_db in (10, 15, 20, 25) for curve in over_ratio(snr_db)],
          errors=2000, max_draws=20_000, over=Over("ratio", "Power ratio")),
    Rates("7", "Power allocation with one antenna at each end", steps(0, 30, 2), TWO_STAGE,
          {"tx_antennas": 1, "rx_antennas": 1}, errors=5000),
    Rates("8", "The number of antennas, at 20 dB", [2, 3, 4, 5, 6], TWO_STAGE,
          errors=2000, max_draws=20_000, target=2e-4,
          over=Over("tx_antennas", "Antennas at each end", 20, also=["rx_antennas"])),
]
