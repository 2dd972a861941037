# SPDX-License-Identifier: GPL-3.0-or-later
"""Tan's multi-rate MC-CDMA and SIC, in NumPy alone, independent of the library.

Numbers in parentheses are the thesis's equations. Codes have unit norm, gains have unit mean power,
bits are +-1 and N0 is 1. The prefix's energy is not counted. On the fully loaded uplink each user
has consecutive Walsh rows, SIC detects the last row first, and a draw is 16 OFDM symbols.
"""

from typing import Callable

import numpy as np
from common import Array, Random, bisect, crossing, diag, gaussian, hadamard, herm, in_batches, q

CARRIERS, SYMBOLS = 16, 16
BITS = (1, 2, 4, 4)  # that each user of the multi-rate downlink sends in a frame
# Their Walsh rows: of order 4 for UFSL, 16 for MFSL, and 16 over the user's bits for VSL.
ROWS = {"ufsl": ([0], [1], [2], [3]), "vsl": ([2], [0], [2], [3]),
        "mfsl": ([2], [4, 5], [8, 9, 10, 11], [12, 13, 14, 15])}


def walsh(order: int) -> Array:
    return hadamard(order) / order**0.5


def covariance(carriers: int, spacing: float, delay_spread: float) -> Array:
    """(2.5), for hertz and seconds."""
    k = np.arange(carriers)
    return 1 / (1 + 2j * np.pi * delay_spread * spacing * (k[:, None] - k))


UPLINK = covariance(CARRIERS, 100e6 / 17, 25e-9)
DOWNLINK = covariance(4, 848e3 / 4, 0.5e-6)


def fading(rng: Random, between: Array, *shape: int) -> Array:
    values, vectors = np.linalg.eigh(between)
    root = vectors * np.sqrt(values.clip(0)) @ herm(vectors)  # unique, so seeds are portable
    return gaussian(rng, *shape, len(between)) @ root.T


def signatures(h: Array) -> Array:
    """(3.4): gains [draw, user, carrier] to [draw, carrier, code]."""
    return (np.repeat(h, CARRIERS // h.shape[1], 1) * walsh(CARRIERS)).swapaxes(1, 2)


def mmse_sic_powers(gram: Array, sinr: Array) -> Array:
    """(5.6): the powers that give every symbol of a draw its SINR."""
    power, upper = np.empty(gram.shape[:2]), np.zeros_like(gram)
    for k in range(CARRIERS):
        row = gram[:, k, k:] - (herm(upper[:, :k, k:k + 1]) @ upper[:, :k, k:])[:, 0]
        power[:, k] = sinr / row[:, 0].real
        upper[:, k, k:] = row * np.sqrt(power[:, k] / (1 + sinr))[:, None]
    return power


def equal_ber_powers(gram: Array, budget: float, mean: Callable[[Array], Array]) -> Array:
    """Finds the SINR that spends the budget, by secant steps between logarithms."""
    x, slope, last = np.full(len(gram), np.log(budget / 4)), np.full(len(gram), 1.5), None
    for _ in range(60):
        power = mmse_sic_powers(gram, np.exp(x))
        miss = np.log(mean(power) / budget) * np.ones(len(gram))
        if abs(miss).max() < 1e-3:
            return power
        if last is not None:
            np.divide(miss - last[1], x - last[0], out=slope, where=abs(x - last[0]) > 1e-9)
        last, x = (x, miss), x - miss / slope.clip(1)  # power grows at least as the SINR does
    raise RuntimeError("the search for the powers did not converge")


def optimal_powers(noise: Array, budget: float) -> Array:
    """Section 4.2.1, for noise [problem, 2, symbol]: the least BER that two users can share."""
    ranked = np.sort(noise)
    weight, offset = 2 * ranked.cumsum(-1), 2 * (ranked * np.log(ranked)).cumsum(-1)

    def allocate(share: Array) -> Array:
        total = 2 * budget * noise.shape[-1] * np.stack([share, 1 - share], -1)
        level = ((total[..., None] + offset) / weight).min(-1, keepdims=True)  # (4.21)
        return 2 * noise * (level - np.log(noise)).clip(0)  # (4.20)

    def imbalance(share: Array) -> Array:
        return np.diff(q(np.sqrt(allocate(share) / noise)).mean(-1))[:, 0]  # (4.18)

    return allocate(bisect(imbalance, np.zeros(len(noise)), np.ones(len(noise)), 20))


def powers(gram: Array, detector: str, rule: str, constraint: str, ebn0: float) -> Array:
    """Each symbol's energy. A long-term mean is taken over the draws given."""
    budget, draws = 10 ** (ebn0 / 10), len(gram)

    def mean(power: Array) -> Array:
        return power.mean({"short": 1, "long": None}[constraint])

    if rule == "equal":
        power = np.ones((draws, CARRIERS))
    elif rule == "equal-received":
        power = 1 / diag(gram)
    elif (detector, rule) == ("mmse-sic", "equal-ber"):
        power = equal_ber_powers(gram, budget, mean)
    elif (detector, rule) == ("zf-sic", "equal-ber"):
        power = diag(np.linalg.cholesky(gram)) ** -2  # (4.7)
    elif (detector, rule) == ("zf-sic", "optimal"):
        noise = (diag(np.linalg.cholesky(gram)) ** -2 / 2).reshape(draws, 2, -1)
        if constraint == "short":
            return optimal_powers(noise, budget).reshape(draws, -1)
        pooled = optimal_powers(noise.swapaxes(0, 1).reshape(1, 2, -1), budget)
        return pooled.reshape(2, draws, -1).swapaxes(0, 1).reshape(draws, -1)
    else:
        raise ValueError(f"the model has no {rule} power for {detector}")
    return budget * power / mean(power)[..., None]


def filters(detector: str, known: Array, power: Array) -> tuple[Array, Array]:
    """The filter on the carriers and the feedback of the bits, each row up to a scale."""
    kind, _, sic = detector.partition("-")
    forward, upper = herm(known), herm(known) @ known
    if kind == "mmse":
        upper = upper + np.eye(CARRIERS) / power[:, None]
    if kind != "mf":
        lower = np.linalg.cholesky(upper) if sic else upper
        forward, upper = np.linalg.solve(lower, forward), herm(lower)
    return forward, np.triu(upper.real, 1) * np.sqrt(power)[:, None] * bool(sic)


def uplink(rng: Random, draws: int, detector: str, power: str, constraint: str, ebn0: float,
           users: int = 2, nmse: float = 0) -> Array:
    """The BER, with real decisions fed back."""
    h = fading(rng, UPLINK, draws, users)
    true, known = signatures(h), signatures(h + nmse**0.5 * gaussian(rng, *h.shape))
    energy = powers(herm(known) @ known, detector, power, constraint, ebn0)
    done = 0

    def batch(n: int) -> Array:
        nonlocal done
        part, done = slice(done, done + n), done + n
        forward, feedback = filters(detector, known[part], energy[part])
        sent = true[part] * np.sqrt(energy[part])[:, None]
        bits = 2.0 * rng.integers(0, 2, (n, CARRIERS, SYMBOLS), dtype=np.int8) - 1
        x = np.concatenate([sent.real, sent.imag], 1) @ bits  # I above Q
        x += rng.standard_normal(x.shape) / 2**0.5
        z = np.concatenate([forward.real, -forward.imag], 2) @ x
        for k in reversed(range(CARRIERS)):  # decisions replace z from the bottom
            z[:, k] = np.sign(z[:, k] - (feedback[:, k:k + 1, k + 1:] @ z[:, k + 1:])[:, 0])
        return (z != bits).mean((1, 2))

    return in_batches(batch, draws, 500)


def gains(rng: Random, draws: int, nmse: float) -> float:
    """The decibels that equal BER gains on equal received power at 1e-3, for 16 users."""
    start = rng.bit_generator.state

    def level(power: str) -> float:
        def rate(ebn0: float) -> float:
            rng.bit_generator.state = start
            return float(uplink(rng, draws, "mmse-sic", power, "short", ebn0, 16, nmse).mean())

        return crossing(rate, 10, 2)

    return level("equal-received") - level("equal-ber")


def bound(constraint: str, ebn0: float) -> float:
    """One user's BER (2.20), or that of channel inversion for the long term, by quadrature."""
    branches, snr = np.linalg.eigvalsh(UPLINK) / CARRIERS, 10 ** (ebn0 / 10)
    angles = (np.arange(2000) + 0.5) * np.pi / 4000

    def transform(s: Array) -> Array:
        return 1 / np.prod(1 + s[:, None] * branches, 1)

    if constraint == "short":
        return float(transform(snr / np.sin(angles) ** 2).mean() / 2)
    mean_inverse = np.mean(transform(np.tan(angles)) / np.cos(angles) ** 2) * np.pi / 2
    return float(q(np.sqrt(2 * snr / mean_inverse)))


def excess_mse(rng: Random, draws: int, symbol: int) -> Array:
    """To second order, for 16 users with equal BER at 10 dB and an NMSE of 1e-3."""
    codes = signatures(fading(rng, UPLINK, draws, 16))
    power = powers(herm(codes) @ codes, "mmse-sic", "equal-ber", "short", 10)
    variance = 1e-3 * power / CARRIERS
    head = (codes * np.sqrt(power)[:, None])[:, :, :symbol + 1]
    inverse = np.linalg.inv(head @ herm(head) + np.eye(CARRIERS))
    passed = herm(head) @ inverse @ head
    missed = abs(np.eye(symbol + 1)[symbol] - passed[:, :, symbol]) ** 2
    cancelled, left = variance[:, symbol + 1:], variance[:, :symbol + 1]
    leak = cancelled.sum(1) + (left * diag(passed)).sum(1)
    return ((abs(inverse @ head[:, :, -1:]) ** 2).sum((1, 2)) * leak
            + diag(inverse).sum(1) * (left * missed).sum(1))


def frame(access: str, h: Array, rows: list[int], bits: int) -> Array:
    """One downlink user's signatures [draw, 16, bit], for gains [draw, 4]."""
    if access == "ufsl":
        slots = np.repeat(np.eye(bits), 4 // bits, 0) * np.sqrt(bits / 4)
        return np.einsum("dm,sb->dsmb", h * walsh(4)[rows], slots).reshape(-1, 16, bits)
    if access == "mfsl":
        return np.repeat(h, 4, 1)[..., None] * walsh(16)[rows].T
    pulse = np.fft.ifft(np.repeat(h, 4 // bits, 1) * walsh(16 // bits)[rows], norm="ortho")
    samples = np.einsum("dn,ij->dinj", pulse, np.eye(bits)).reshape(-1, 16, bits)  # (B.1), (B.2)
    return np.fft.fft(samples, axis=1, norm="ortho")


def downlink(rng: Random, draws: int, access: str, user: int, isr: float) -> Array:
    """(2.19) and (2.39) as printed: Q(sqrt(SINR)) behind the MMSE filter, at an SNR of 15 dB."""
    h = fading(rng, DOWNLINK, draws)
    own = np.repeat(np.arange(len(BITS)), BITS) == user
    codes = np.concatenate([frame(access, h, *each) for each in zip(ROWS[access], BITS)], 2)
    codes *= 10 ** (np.where(own, 15, 15 + isr) / 20)
    mse = diag(np.linalg.inv(herm(codes) @ codes + np.eye(len(own))))[:, own]
    return q(np.sqrt(1 / mse - 1)).mean(1)
