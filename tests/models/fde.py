# SPDX-License-Identifier: GPL-3.0-or-later
"""Takeda and Adachi's transmit and receive MMSE-FDE, in NumPy alone, independent of the library.

Numbers in parentheses are the paper's equations. Chips have unit mean power, the channel has unit
mean gain, and Eb is the energy sent for a bit, with the prefix. A draw is one block.
"""

import numpy as np
from common import Array, Random, crossing, gaussian, hadamard, in_batches, q
from numpy.fft import fft, ifft

BLOCK, PREFIX, PATHS = 256, 32, 16
BITS = {"qpsk": 2, "16qam": 4, "64qam": 6}
LEVELS = {"qpsk": np.array([-1, 1]) / 2**0.5, "16qam": np.array([-3, -1, 1, 3]) / 10**0.5,
          "64qam": np.arange(-7, 8, 2) / 42**0.5}
GRAY = [n ^ n >> 1 for n in range(8)]
GRAY_DISTANCE = np.array([[bin(a ^ b).count("1") for a in GRAY] for b in GRAY])


def symbol_snr(modulation: str, ebn0: float) -> float:
    return float(10 ** (ebn0 / 10) * BITS[modulation] / (1 + PREFIX / BLOCK))


def mean(x: Array) -> Array:
    return x.mean(-1, keepdims=True)


def weights(h: Array, equalizer: str, snr: float) -> tuple[Array, Array]:
    """The transmit weights, of unit mean power, and the receive weights."""
    sending = np.ones(h.shape)
    if equalizer == "transmit":
        inverse = h.conj() / (abs(h) ** 2 + 1 / snr)
        return inverse / np.sqrt(mean(abs(inverse) ** 2)), np.ones(h.shape)
    if equalizer == "joint":  # (30), where the m of (41) gives the lowest level
        inverse = 1 / abs(h)
        ranked = np.sort(inverse)
        levels = (BLOCK * snr + np.cumsum(ranked**2, -1)) / np.cumsum(ranked, -1)
        sending = np.sqrt((levels.min(-1, keepdims=True) - inverse).clip(0) * inverse / snr)
    return sending, (h * sending).conj() / (abs(h * sending) ** 2 + 1 / snr)


def soft_symbols(z: Array, noise: Array, levels: Array) -> tuple[Array, Array]:
    """The symbols' posterior means, and their variance over the block."""
    metric = -((z.view(float) - levels[:, None, None]) ** 2) / noise
    p = np.exp(metric - metric.max(0))
    p /= p.sum(0)
    means = np.tensordot(levels, p, 1)
    return means.view(complex), (2 * mean(np.tensordot(levels**2, p, 1) - means**2)).clip(1e-12)


def errors(rng: Random, draws: int, modulation: str, codes: int, equalizer: str,
           cancellations: int, ebn0: float) -> Array:
    """Bit errors, from blocks sent chip by chip. Cancellation is for all 256 codes."""
    levels, snr = LEVELS[modulation], symbol_snr(modulation, ebn0) * codes / BLOCK
    walsh = hadamard(BLOCK)[:codes]

    def batch(n: int) -> Array:
        sent = rng.integers(len(levels), size=(n, 2 * codes))
        scrambler = np.array([1, 1j, -1, -1j])[rng.integers(4, size=(n, BLOCK))]
        taps = gaussian(rng, n, PATHS) / PATHS**0.5

        def spread(symbols: Array) -> Array:
            return fft(symbols @ walsh * scrambler) / codes**0.5

        def despread(spectrum: Array) -> Array:
            return ifft(spectrum) * scrambler.conj() @ walsh.T * (codes**0.5 / BLOCK)

        h = fft(taps, BLOCK)
        sending, w = weights(h, equalizer, snr)
        chips = ifft(sending * spread(levels[sent].view(complex)))
        chips = np.hstack([chips[:, 1 - PATHS:], chips])  # as much of the prefix as echoes reach
        windows = np.lib.stride_tricks.sliding_window_view(chips, PATHS, 1)
        r = fft(np.einsum("btl,bl->bt", windows, taps[:, ::-1])
                + gaussian(rng, n, BLOCK) / snr**0.5)

        h = h * sending
        net, variance = (w * h).real, np.ones((n, 1))
        z = despread(w * r) / mean(net)
        for _ in range(cancellations):
            noise = mean(abs(w) ** 2) / snr + variance * net.var(-1, keepdims=True)
            soft, variance = soft_symbols(z, noise / mean(net) ** 2, levels)
            w = h.conj() / (variance * abs(h) ** 2 + 1 / snr)
            net = (w * h).real
            z = soft + despread(w * (r - h * spread(soft))) / mean(net)
        decided = np.searchsorted((levels[1:] + levels[:-1]) / 2, z.view(float))
        return GRAY_DISTANCE[sent, decided].sum(1)

    return in_batches(batch, draws, 125)


def counted(rng: Random, draws: int, modulation: str, codes: int, equalizer: str,
            ebn0: float) -> Array:
    """The BER of a linear receiver."""
    return errors(rng, draws, modulation, codes, equalizer, 0, ebn0) / (codes * BITS[modulation])


def rate_at(sinr: Array, modulation: str) -> Array:
    """(36)"""
    if modulation == "qpsk":
        return q(np.sqrt(sinr))
    if modulation == "64qam":
        x = np.sqrt(sinr / 21)
        return (7 * q(x) + 6 * q(3 * x) - q(5 * x) + q(9 * x) - q(13 * x)) / 12
    x = np.sqrt(sinr / 5)
    return 3 / 4 * q(x) + q(3 * x) / 2 - q(5 * x) / 4


def conditional(rng: Random, draws: int, modulation: str, codes: int, equalizer: str,
                ebn0: float) -> Array:
    """The BER of (36) and (37), which take the interference for Gaussian."""
    esn0 = symbol_snr(modulation, ebn0)
    snr = esn0 * codes / BLOCK

    def batch(n: int) -> Array:
        h = fft(gaussian(rng, n, PATHS) / PATHS**0.5, BLOCK)
        sending, w = weights(h, equalizer, snr)
        net = (w * h * sending).real
        noise = np.mean(abs(w) ** 2, -1) + snr * net.var(-1)
        return rate_at(esn0 * net.mean(-1) ** 2 / noise, modulation)

    return in_batches(batch, draws, 125)


def bound(modulation: str, ebn0: float) -> float:
    """The matched filter's BER, by quadrature over the channel's energy."""
    energy = np.linspace(1e-3, 4, 4000)
    return float(np.average(rate_at(symbol_snr(modulation, ebn0) * energy, modulation),
                            weights=energy ** (PATHS - 1) * np.exp(-PATHS * energy)))


def crossings(rng: Random, draws: int, modulation: str, codes: int, equalizer: str) -> float:
    """The Eb/N0 at which `conditional` is 1e-3, or `bound` if that is given as the equalizer."""
    start = rng.bit_generator.state

    def rate(ebn0: float) -> float:
        if equalizer == "bound":
            return bound(modulation, ebn0)
        rng.bit_generator.state = start
        return float(conditional(rng, draws, modulation, codes, equalizer, ebn0).mean())

    return crossing(rate, crossing(rate, 10, 4), 0.2)
