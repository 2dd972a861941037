# SPDX-License-Identifier: GPL-3.0-or-later
"""Park and Lee's two-stage SIC for multicode MIMO, in NumPy alone, independent of the library.

Numbers in parentheses are the paper's equations. Codes have unit energy, the noise of a chip has
variance 1, each link has a mean power of 1, and the SNR is the total power over K. A draw is 16
symbols of each stream, with a scrambler of its own. Both ends have the same number of antennas.
"""

import numpy as np
from common import Array, Random, gaussian, hadamard, herm, in_batches

K, G, L, SYMBOLS = 8, 32, 3, 16  # codes, chips, paths
WINDOW = G + L - 1
PROFILE = np.exp(-0.5 * np.arange(L)) / np.exp(-0.5 * np.arange(L)).sum()


def qpsk(rng: Random, *shape: int) -> Array:
    return np.exp(0.5j * np.pi * (np.arange(4) + 0.5))[rng.integers(4, size=shape)]


def power_ratio(snr: float, link_power: Array) -> Array:
    """(32) and (34)"""
    return (1 + K * 10 ** (snr / 10) * link_power * (L - 1) / (G * L)) ** (-1 / K)


def vblast(inverse: Array, covariance: Array) -> tuple[Array, Array, Array]:
    """Ordered zero forcing (17e-k), from (Y^H Y)^-1 and Y^H R Y.

    Gives the order and, by antenna, the rows v of the filters v Y^H and their noise.
    """
    n, antennas, _ = inverse.shape
    b = np.arange(n)
    order, rows = np.empty((n, antennas), int), np.empty_like(inverse)
    noise = np.zeros((n, antennas))
    for turn in range(antennas):
        variance = np.einsum("bij,bji->bi", inverse @ covariance, inverse).real
        best = order[:, turn] = np.where(noise > 0, np.inf, variance).argmin(1)
        noise[b, best] = variance[b, best]
        row = rows[b, best] = inverse[b, best]
        inverse = inverse - row.conj()[:, :, None] * (row / row[b, best, None].real)[:, None, :]
    return order, rows, noise


def design(h: Array, delayed: Array, rule: str, snr: float) -> tuple[Array, Array, Array]:
    """The powers, the antennas' order and the filters on the chips, each by draw and code."""
    n, m = h.shape[:2]
    total = K * 10 ** (snr / 10)
    auto = (herm(delayed) @ delayed)[:, :, None]  # (14)
    y = (auto @ h[:, None]).reshape(n, K, m * L, m)  # (9)
    inverse = np.linalg.inv(herm(y) @ y)
    thermal = herm(y) @ (auto @ y.reshape(n, K, m, L, m)).reshape(y.shape)
    padded = np.pad(h, ((0, 0), (0, 0), (L - 1, L - 1), (0, 0)))
    leak = np.stack([  # (13) is a sum of outer products over the lags
        herm(y) @ padded[:, :, L - 1 + lag:2 * L - 1 + lag].reshape(n, 1, m * L, m)
        * np.sqrt(G - abs(lag)) / G for lag in range(1 - L, L) if lag], 3)

    link_power = {"equal": np.zeros(n), "constant-ratio": np.ones(n)}.get(
        rule, (abs(h) ** 2).sum((1, 2, 3)) / m**2)
    by_code = power_ratio(snr, link_power)[:, None] ** np.arange(K)
    by_code *= total / by_code.sum(1, keepdims=True)  # (31)
    power = np.repeat(by_code[:, :, None] / m, m, 2)
    order, rows, noise = np.empty((n, K, m), int), np.empty_like(inverse), np.empty((n, K, m))

    def sweep(sinr: Array | None) -> None:
        """Loop 2 of (21), from the last code to the first."""
        for k in reversed(range(K)):
            u = (leak[:, k] * np.sqrt(power[:, k + 1:].sum(1))[:, None, None]).reshape(n, m, -1)
            order[:, k], rows[:, k], noise[:, k] = vblast(
                inverse[:, k], thermal[:, k] + u @ herm(u))
            if rule in ("two-stage", "joint"):
                level = by_code[:, k] / noise[:, k].sum(1) if sinr is None else sinr
                power[:, k] = noise[:, k] * level[:, None]

    sweep(None)
    if rule == "joint":  # a secant search on the SINR's logarithm, for the fixed step of (21l)
        x, last = np.log(by_code[:, -1] / noise[:, -1].sum(1)), None
        for _ in range(6):
            sweep(np.exp(x))
            miss = np.log(power.sum((1, 2)) / total)
            slope = 2 if last is None else np.clip(
                (miss - last[1]) / np.where(x == last[0], 1, x - last[0]), 1, K)
            last, x = (x, miss), x - miss / slope
        power *= np.exp(-miss)[:, None, None]
    return power, order, (rows @ herm(y)).reshape(n, K, m * m, L) @ herm(delayed)


def errors(rng: Random, draws: int, antennas: int, isolated: int, detector: str, power: str,
           snr: float) -> Array:
    """Bit errors. Symbols are isolated, as in the paper, or else follow each other at once."""
    streams = K * antennas

    def batch(n: int) -> Array:
        h = gaussian(rng, n, antennas, L, antennas) * np.sqrt(PROFILE)[:, None]
        codes = hadamard(G)[:K] * qpsk(rng, n, 1, G) / np.sqrt(G)
        delayed = np.stack([np.pad(codes, ((0, 0), (0, 0), (path, L - 1 - path)))
                            for path in range(L)], -1)
        powers, order, filters = design(h, delayed, power, snr)
        signatures = (delayed.swapaxes(1, 2).reshape(n, 1, -1, L) @ h).reshape(n, -1, streams)
        signatures *= np.sqrt(powers).reshape(n, 1, streams)

        # From here on, the streams are in the order of their detection.
        turns = np.arange(n)[:, None], (order + antennas * np.arange(K)[:, None]).reshape(n, -1)
        filters = filters.reshape(n, streams, -1)[turns]
        signatures = signatures.swapaxes(1, 2)[turns].swapaxes(1, 2)
        coupling = filters @ signatures
        data = qpsk(rng, n, streams, SYMBOLS + 2)  # the first and the last only interfere
        sent = data[:, :, 1:-1]
        noise = gaussian(rng, n, antennas, SYMBOLS * G + L - 1)
        windows = noise[:, :, np.arange(WINDOW)[:, None] + G * np.arange(SYMBOLS)]
        z = coupling @ sent + filters @ windows.reshape(n, -1, SYMBOLS)
        if not isolated:
            head = (WINDOW * np.arange(antennas)[:, None] + np.arange(L - 1)).ravel()
            z += filters[:, :, head] @ signatures[:, head + G] @ data[:, :, :-2]
            z += filters[:, :, head + G] @ signatures[:, head] @ data[:, :, 2:]
        for i in range(streams):  # decisions replace z from the top
            first = {"space": i - i % antennas, "two-stage": 0}[detector]
            left = z[:, i] - (coupling[:, i, None, first:i] @ z[:, first:i])[:, 0]
            z[:, i] = (np.sign(left.real) + 1j * np.sign(left.imag)) / 2**0.5
        return (z.real * sent.real < 0).sum((1, 2)) + (z.imag * sent.imag < 0).sum((1, 2))

    return in_batches(batch, draws, 200)


def ratio(rng: Random, draws: int, antennas: int, moment: str) -> Array:
    """The mean or the variance of the variable power ratio at 20 dB."""
    links = antennas**2
    ratios = power_ratio(20, rng.gamma(links, PROFILE / links, (draws, L)).sum(1))
    return {"mean": ratios, "variance": (ratios - ratios.mean()) ** 2}[moment]
