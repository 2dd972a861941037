# SPDX-License-Identifier: GPL-3.0-or-later
"""Park and Lee's figure 3: how the ratio between the powers of neighbouring codes is spread."""

import numpy as np
from gnuradio import mccdma

from .model import Computed, Panel, Series

DECAY = np.exp(-0.5 * np.arange(3))
PROFILE = DECAY / DECAY.sum()
RATIOS = np.linspace(0.4, 1, 601)


def density(antennas: int, snr_db: float) -> list[Series]:
    """The curve, and an upright line to it at the constant ratio."""
    model = (PROFILE, 10 ** (snr_db / 10), antennas, antennas)
    moments = mccdma.kernels.ratio_statistics(*model)
    size = f"{antennas}x{antennas}"  # the panels' measures share a row
    measures = {"constant": moments["constant"], f"{size} mean": moments["mean"],
                f"{size} variance/1e-3": 1e3 * moments["variance"]}
    constant = np.full(2, moments["constant"])
    group = f"{snr_db:g} dB"
    return [Series(group, "constant ratio", constant,
                   mccdma.kernels.ratio_distribution(constant, *model)[0] * [0, 1]),
            Series(group, "variable ratio", RATIOS,
                   mccdma.kernels.ratio_distribution(RATIOS, *model)[0], measures=measures)]


def densities(rng: np.random.Generator, depth: float) -> list[Panel]:
    return [Panel(f"{antennas}x{antennas} antennas", "Power ratio", "Probability density",
                  [series for snr_db in (10, 20, 30) for series in density(antennas, snr_db)],
                  floor=0) for antennas in (1, 3)]


RATIO_DENSITY = Computed("3", "The power ratio of 8 codes of 32 chips, over 3 paths", densities)
