# SPDX-License-Identifier: GPL-3.0-or-later
"""Kim's multidimensional multicode DS-CDMA, in NumPy alone, independent of the library.

Numbers in parentheses are the paper's equations. Each code channel has amplitude 1 on I and on Q,
each path has unit mean power, and chips are rectangular. Eb is the mean energy of a bit at one
antenna. A draw is one word on I and one on Q, and a word is 3 groups of 3 symbols. Bit 3 of a
symbol negates the Hadamard row that bits 0 to 2 select, so sequences multiply as symbols XOR.
"""

import numpy as np
from common import Array, Random, gaussian, hadamard, in_batches, q
from numpy.fft import fft, ifft

M, N, G = 16, 128, 8  # code channels, chips of a word, and the length of a sequence
PATHS, ANTENNAS, WORD_BITS, VSF_FACTOR = 3, 2, 36, 4
POWER_RATIO = M / WORD_BITS  # of an interferer to one code channel, for equal energy a bit
REACH = 8  # of the Rake's response, in chips each way
DELAYS = {"fractional": (2, 1), "chip": (1, 0)}  # the paths' spacing, and their random part

H4, H16 = hadamard(4), hadamard(M)
SEQUENCES = np.vstack([hadamard(G), -hadamard(G)])
ONES = np.array([bin(symbol).count("1") for symbol in range(2 * G)])
QPSK = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])


def parity(symbols: Array) -> Array:
    return np.bitwise_xor.reduce(symbols, axis=-1, keepdims=True) ^ G


def sequences(symbols: Array) -> Array:
    """(2) and (3): the four sequences of each group."""
    return SEQUENCES[np.concatenate([symbols, parity(symbols)], -1)]


def spread(groups: Array, last: Array) -> Array:
    """(1) before scrambling: three groups [draw, rail, 3, 4, G] and the last one, to chips."""
    channels = np.concatenate([groups, last], 2).reshape(-1, 2, M, G)
    return (channels.swapaxes(-1, -2) @ H16).reshape(-1, 2, N)


def scores(chips: Array) -> Array:
    """(8) to (10) for the first three groups, as [draw, rail, group, channel, symbol]."""
    channels = (chips.reshape(-1, 2, G, M) @ H16).swapaxes(-1, -2)[:, :, :12] / M
    return (channels @ SEQUENCES.T / G).reshape(-1, 2, 3, 4, 2 * G)


class Link:
    """Independent draws, as seen behind an ideal maximal-ratio Rake."""

    def __init__(self, rng: Random, n: int, delays: str, users: int, ebn0: float) -> None:
        spacing, fraction = DELAYS[delays]
        gains = gaussian(rng, n, users, ANTENNAS, PATHS)
        delay = spacing * np.arange(PATHS) + fraction * rng.random((n, users, PATHS))
        pair = np.einsum("bqf,bkqp->bkfp", gains[:, 0].conj(), gains)
        offset = delay[:, :, None, :] - delay[:, :1, :, None]
        overlap = (1 - abs(offset[..., None] + np.arange(-REACH, REACH + 1))).clip(0)
        response = np.einsum("bkfp,bkfpl->bkl", pair, overlap)  # (16), summed over the fingers
        self.own = response[:, 0]
        self.scrambler = 1.0 - 2 * rng.integers(2, size=(n, 2, N))
        self.neighbours = QPSK[rng.integers(4, size=(n, N + 2 * REACH))]
        others = QPSK[rng.integers(4, size=(n, users - 1, N + 2 * REACH), dtype=np.uint8)]
        lagged = response[:, 1:].swapaxes(1, 2) @ others
        self.others = POWER_RATIO**0.5 * sum(lagged[:, i, i:i + N] for i in range(2 * REACH + 1))
        # Noise behind the Rake has the wanted user's response as its autocorrelation.
        padded = np.roll(np.pad(self.own[:, ::-1], ((0, 0), (0, N - 1))), -REACH, 1)
        colour = np.sqrt(fft(padded).real.clip(0) * PATHS * 10 ** (-ebn0 / 10))
        self.noise = ifft(colour * fft(gaussian(rng, *padded.shape)))[:, :N]

    def descramble(self, z: Array) -> Array:
        return np.stack([z.real, z.imag], 1) * self.scrambler

    def echo(self, chips: Array, neighbours: float = 0) -> Array:
        """What the wanted user's chips give, between words of the amplitude `neighbours`."""
        signal, rails = self.neighbours * neighbours, chips * self.scrambler
        signal[:, REACH:-REACH] = rails[:, 0] + 1j * rails[:, 1]
        windows = np.lib.stride_tricks.sliding_window_view(signal, 2 * REACH + 1, 1)
        return self.descramble(np.einsum("bnl,bl->bn", windows, self.own))

    def receive(self, chips: Array, power: float, bits: int) -> Array:
        disturbance = self.others + self.noise * (power * N / bits) ** 0.5
        return self.echo(chips, power**0.5) + self.descramble(disturbance)


def selective(score: Array) -> tuple[Array, Array]:
    """Rebuilds each group's weakest symbol. Gives the symbols and the group's reliability."""
    symbols, best = score.argmax(-1), score.max(-1)
    symbols = symbols ^ parity(symbols) * (np.arange(4) == best.argmin(-1)[..., None])
    return symbols[..., :3], best.sum(-1) - best.min(-1)


def multistage(chips: Array, link: Link) -> Array:
    """Section III: decides the most reliable group, cancels its echoes, and repeats."""
    decided, done = np.zeros((len(chips), 2, 3, 3), int), np.zeros((len(chips), 2, 3), bool)
    for _ in range(3):
        symbols, reliability = selective(scores(chips))
        pick = np.arange(3) == np.where(done, -np.inf, reliability).argmax(-1)[..., None]
        decided[pick], done = symbols[pick], done | pick
        groups = sequences(symbols) * pick[..., None, None]
        chips = chips - link.echo(spread(groups, np.zeros_like(groups[:, :, :1])))
    return decided


def wrong_bits(rng: Random, n: int, delays: str, users: int, receiver: str, ebn0: float) -> Array:
    """The bit errors of each symbol. One seed gives every receiver the same draws."""
    link = Link(rng, n, delays, users, ebn0)
    sent = rng.integers(2 * G, size=(n, 2, 3, 3))
    signs = 1 - 2 * rng.integers(2, size=(n, 2, N // VSF_FACTOR))
    if receiver == "vsf":
        power = POWER_RATIO * N / VSF_FACTOR
        chips = link.receive(signs.repeat(VSF_FACTOR, -1) * power**0.5, power, N // VSF_FACTOR)
        return (chips.reshape(n, 2, -1, VSF_FACTOR).sum(-1) * signs < 0).reshape(n, -1)
    groups = sequences(sent)
    last = H4 @ np.prod(H4 @ groups, axis=2, keepdims=True) / -16  # (4)
    chips = link.receive(spread(groups, last), M, WORD_BITS)
    decided = {"conventional": lambda: scores(chips).argmax(-1)[..., :3],
               "sml": lambda: selective(scores(chips))[0],
               "multistage": lambda: multistage(chips, link)}[receiver]()
    return ONES[decided ^ sent].reshape(n, -1)


def errors(rng: Random, draws: int, delays: str, users: int, receiver: str, ebn0: float) -> Array:
    """Bit errors."""
    wrong = in_batches(lambda n: wrong_bits(rng, n, delays, users, receiver, ebn0), draws, 100)
    return wrong.sum(1)


def symbols(rng: Random, draws: int, users: int, receiver: str) -> Array:
    """The symbol error rate with fractional delays and no noise."""
    return in_batches(lambda n: np.mean(
        wrong_bits(rng, n, "fractional", users, receiver, np.inf) > 0, 1), draws, 100)


def analysis(rng: Random, draws: int, users: int, receiver: str) -> Array:
    """The symbol error rate (13), or (14) for "sml", at the SINR (12).

    The paper takes xi from another paper. Here it comes from the Gaussian model of (13).
    """
    a, b = rng.gamma(PATHS, size=(2, draws))
    omega = (a + b) ** 2 / (a**2 + b**2)
    inverse = (users - 1) * PATHS * POWER_RATIO / (a + b) + M * (PATHS - 1) / (omega * PATHS)
    means, x = np.linspace(0, 9, 181)[:, None], np.linspace(0, 14, 281)
    rivals, below = (1 - 2 * q(x)) ** (G - 1), q(means - x)
    right = np.diff(below) * (rivals[1:] + rivals[:-1]) / 2
    rate = 1 - right.sum(-1)
    if receiver == "sml":
        largest = np.diff(rivals * (below - q(means + x)))
        above = right[:, ::-1].cumsum(-1)[:, ::-1] - right / 2
        repaired = np.sum((largest - right) * above**3, -1)  # xi P1 (1 - P1)^3
        rate = (1 - (1 - rate) ** 4 - 4 * repaired) / 2
    return np.interp(np.sqrt(1.5 * N / inverse), means[:, 0], rate)
