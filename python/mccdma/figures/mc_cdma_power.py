# SPDX-License-Identifier: GPL-3.0-or-later
"""The single-user bounds in the channel of Tan's chapters 3 to 5, and each symbol's mean power."""

import math
from functools import partial

import numpy as np
from gnuradio import mccdma

from .model import Computed, Panel, Series, Vector, scaled

SUBCARRIERS, USERS = 16, 2
SPREAD = 25e-9 * 100e6 / 17  # the delay spread times the subcarriers' spacing
DRAWS = 1000
INDICES = np.arange(SUBCARRIERS)
OWNERS = INDICES * USERS // SUBCARRIERS
CODES = np.array([mccdma.walsh_code(SUBCARRIERS, row) for row in INDICES]) / math.sqrt(SUBCARRIERS)
CORRELATION = 1 / (1 + 2j * np.pi * SPREAD * np.subtract.outer(INDICES, INDICES))

# A group, a variant, an Eb/N0 in dB, and the rule's arguments.
Rule = tuple[str, str, float, dict[str, str]]


def bound(eb_n0: float, long_term: bool = False) -> float:
    """The error rate of one symbol alone, at an Eb/N0 in dB."""
    branches = np.linalg.eigvalsh(CORRELATION).clip(0) / SUBCARRIERS
    return float(mccdma.kernels.single_user_bound(branches, 10 ** (eb_n0 / 10), long_term))


def gaussian(rng: np.random.Generator, *shape: int) -> Vector:
    return np.asarray(rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2))


def draw_signatures(rng: np.random.Generator, draws: int) -> Vector:
    """By draw, subcarrier and symbol. Symbol l has Sylvester's row l and its user's channel."""
    gains = np.linalg.cholesky(CORRELATION) @ gaussian(rng, draws, SUBCARRIERS, USERS)
    return np.asarray(gains[:, :, OWNERS] * CODES)


def distributions(rules: list[Rule], rng: np.random.Generator, depth: float) -> list[Panel]:
    """The thesis divides by the noise's variance in one real dimension."""
    signatures = draw_signatures(rng, scaled(DRAWS, depth, 16))
    panel = Panel("", "Symbol; the highest is detected first", "Mean power / (N0 / 2), in dB")
    for group, variant, eb_n0, rule in rules:
        noise = 10 ** (-eb_n0 / 10)
        powers, _ = mccdma.kernels.distribute_power(
            signatures, noise, owners=OWNERS.tolist(), **rule)
        levels = 10 * np.log10(2 * powers.mean(axis=0) / noise)
        panel.series.append(Series(group, variant, INDICES + 1, levels, measures={
            "dB, detected first": float(levels[-1]), "dB, detected last": float(levels[0])}))
    return [panel]


def distribution(number: str, title: str, rules: list[Rule]) -> Computed:
    return Computed(number, title, partial(distributions, rules))
