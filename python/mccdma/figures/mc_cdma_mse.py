# SPDX-License-Identifier: GPL-3.0-or-later
"""Chapter 6 of Tan's thesis: what channel estimation adds to the mean squared error of MMSE-SIC.

Sixteen users send one BPSK symbol each, at the powers of the short-term equal-BER rule. The library
gives those powers and the theory.

The NumPy receiver here is a second MMSE-SIC beside lib/detect/sic/, kept as an independent check of
that theory, with which it shares no code. The library's detector could not stand in for it: the
figures need the filters themselves, and a receiver that can be told the right decisions.
"""

import numpy as np
from gnuradio import mccdma

from .mc_cdma_power import CODES, CORRELATION, gaussian
from .model import Computed, Figure, Panel, Series, Vector, scaled, steps

USERS = 16
VARIANCE = 1e-3  # of the error on each subcarrier; the thesis names none
CHANNELS, ESTIMATES, VECTORS = 100, 20, 32
LABELS = (("theory", ""), ("simulated", "right decisions"), ("simulated", "own decisions"))


def adjoint(matrices: Vector) -> Vector:
    return matrices.conj().swapaxes(-1, -2)


def draw_signatures(rng: np.random.Generator, draws: int) -> Vector:
    gains = np.linalg.cholesky(CORRELATION) @ gaussian(rng, draws, USERS, USERS)
    return np.asarray(CODES * gains)


def filters(estimate: Vector, noise: float) -> tuple[Vector, Vector]:
    """(forward, feedback), with a row for each symbol."""
    factor = np.linalg.cholesky(adjoint(estimate) @ estimate + noise * np.eye(USERS))
    pivots = np.diagonal(factor, axis1=-2, axis2=-1)[..., None]
    forward = np.linalg.solve(factor, adjoint(estimate)) / pivots
    return forward, np.triu(adjoint(factor) / pivots, 1)


def cost_of_decisions(rng: np.random.Generator, truth: Vector, noise: float, forward: Vector,
                      feedback: Vector) -> Vector:
    """The MSE that feeding back decisions adds, counted on BPSK symbols."""
    sent = rng.choice([-1.0, 1.0], (len(truth), USERS, VECTORS))
    filtered = forward @ (truth @ sent + np.sqrt(noise) * gaussian(rng, *sent.shape))
    decided = np.zeros_like(sent)
    for user in reversed(range(USERS)):
        left = filtered[:, user] - (feedback[:, user, None] @ decided)[:, 0]
        decided[:, user] = np.sign(left.real)
    own, right = (abs(filtered - feedback @ known - sent) ** 2 for known in (decided, sent))
    return np.asarray(np.mean(own - right, axis=-1))


def excess_mse(rng: np.random.Generator, signatures: Vector, eb_n0_db: float,
               estimates: int = ESTIMATES) -> Vector:
    """A row for each of LABELS, and a column for each user."""
    noise = 10 ** (-eb_n0_db / 10)
    powers, _ = mccdma.kernels.distribute_power(signatures, noise)
    amplitudes = np.sqrt(powers)[:, None]
    truth = signatures * amplitudes
    least, theory = mccdma.kernels.sic_excess_mse(truth, noise, VARIANCE * powers / USERS)
    right, decisions = np.zeros((2, *least.shape))
    for _ in range(estimates):
        error = np.sqrt(VARIANCE) * CODES * amplitudes * gaussian(rng, *truth.shape)
        forward, feedback = filters(truth + error, noise)
        miss = forward @ truth - feedback - np.eye(USERS)
        right += np.sum(abs(miss) ** 2 + noise * abs(forward) ** 2, axis=-1) - least
        decisions += cost_of_decisions(rng, truth, noise, forward, feedback)
    return np.asarray(np.mean([theory, right / estimates, (right + decisions) / estimates], axis=1))


def panel(x_label: str, x: Vector, rows: Vector, logarithmic: bool) -> list[Panel]:
    """The theory is drawn last, or the simulation would hide it."""
    series = [Series(*label, x, row) for label, row in zip(LABELS, rows)]
    return [Panel("", x_label, "Mean excess MSE", series[::-1], logarithmic)]


def channels(rng: np.random.Generator, depth: float) -> Vector:
    return draw_signatures(rng, scaled(CHANNELS, depth))


def over_snr(rng: np.random.Generator, depth: float) -> list[Panel]:
    signatures, at = channels(rng, depth), np.array(steps(4, 20, 2))
    eighth = np.transpose([excess_mse(rng, signatures, x)[:, 7] for x in at])
    return panel("Eb/N0 (dB)", at, eighth, logarithmic=True)


def over_users(rng: np.random.Generator, depth: float) -> list[Panel]:
    return panel("User (16 is detected first)", np.arange(1, USERS + 1),
                 excess_mse(rng, channels(rng, depth), 10, 5 * ESTIMATES), logarithmic=False)


FIGURES: list[Figure] = [
    Computed("6.1", f"Excess MSE of the 8th of 16 users, nmse {VARIANCE:g}", over_snr),
    Computed("6.2", f"Excess MSE of each user at Eb/N0 = 10 dB, nmse {VARIANCE:g}", over_users),
]
