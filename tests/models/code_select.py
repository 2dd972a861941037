# SPDX-License-Identifier: GPL-3.0-or-later
"""D'Amours and Dahmane's code assignment for MIMO-CDMA, in NumPy alone, independent of the library.

Numbers in parentheses are the paper's equations. Codes have unit energy, each antenna sends a BPSK
bit with Eb = 1, and each link has a mean power of 1 over equal paths. Users are synchronous and of
equal power. A draw is one period from each user, between two others that interfere with it.
"""

import numpy as np
from common import Array, Random, hadamard, in_batches

# Table 2: for each coset, the code of each antenna. The coset is the message, or its complement if
# it starts with 1, read as a binary number with the first antenna most significant.
PERMUTATIONS = {2: "12 21".split(), 4: "1357 8145 2438 5263 6714 3681 7826 4572".split()}


def gold_codes() -> Array:
    """Of 31 chips, from the octal polynomials 45 and 75."""
    def sequence(*taps: int) -> Array:
        bits = [1] * 5
        while len(bits) < 31:
            bits.append(sum(bits[tap - 5] for tap in taps) % 2)
        return 1 - 2 * np.array(bits)

    u, v = sequence(0, 2), sequence(0, 2, 3, 4)
    return np.array([u * np.roll(v, -shift) for shift in range(31)] + [u, v])


def hypothesis(codes: Array, assignment: str, senders: int, paths: int,
               message: int) -> tuple[Array, Array, Array]:
    """A, for which r = A h, and the W and Q of the metric h^H Q h - 2 Re(r^H W h).

    The metric is (14), (22) or (27), but for a term that all messages share. (27) is read with one
    vector of correlators for each code.
    """
    signs = 1 - 2 * (message >> np.arange(senders)[::-1] & 1)
    coset = min(message, 2**senders - 1 - message)
    chosen = {"conventional": list(range(senders)), "parity": [coset] * senders,
              "permutation": [int(code) - 1 for code in PERMUTATIONS[senders][coset]]}[assignment]
    delayed = [np.stack([np.pad(code, (path, paths - 1 - path)) for path in range(paths)], 1)
               for code in codes[chosen]]  # (4)
    a = np.hstack([s * sign for s, sign in zip(delayed, signs)])
    if assignment == "conventional":
        return a, a, np.zeros_like(a.T @ a)
    bank = delayed[0] if assignment == "parity" else np.hstack(delayed)
    expected = bank.T @ a
    if assignment == "permutation":  # each code's correlators expect its own antenna alone
        expected *= np.kron(np.eye(senders), np.ones((paths, paths)))
    return a, bank @ expected, expected.T @ expected


def errors(rng: Random, draws: int, assignment: str, family: str, tx_antennas: int,
           rx_antennas: int, users: int, paths: int, nmse: float, correlation: float,
           ebn0: float) -> Array:
    """Bit errors of all users. `correlation` is between any two links of a user and path (28)."""
    book = {"gold": gold_codes(), "hadamard": hadamard(32)}[family]
    chips, messages = book.shape[1], 2**tx_antennas
    each = tx_antennas if assignment == "conventional" else messages // 2
    forms = [[np.array(form, np.float32) for form in zip(*(
        hypothesis(codes, assignment, tx_antennas, paths, message) for message in range(messages)))]
        for codes in book[:users * each].reshape(users, each, chips) / chips**0.5]
    ones = np.array([bin(message).count("1") for message in range(messages)])

    def normal(power: float, *shape: int) -> Array:
        """The codes are real, so the real and imaginary parts are like two antennas."""
        return rng.standard_normal(shape, np.float32) * (power / 2) ** 0.5

    def score(outer: Array, form: Array) -> Array:
        return outer.reshape(len(outer), -1) @ form.reshape(messages, -1).T

    def batch(n: int) -> Array:
        shape = (users, n, tx_antennas, paths, rx_antennas, 2)
        h = normal((1 - correlation) / paths, *shape)
        h += normal(correlation / paths, users, n, 1, paths, 1, 2)
        known = h + normal(nmse / paths, *shape) if nmse else h
        h, known = (x.reshape(users, n, -1, 2 * rx_antennas) for x in (h, known))
        before, sent, after = rng.integers(messages, size=(3, users, n))
        r = normal(10 ** (-ebn0 / 10), n, chips + paths - 1, 2 * rx_antennas)
        for user, (a, _, _) in enumerate(forms):
            r += a[sent[user]] @ h[user]
            r[:, :paths - 1] += a[before[user], chips:] @ h[user]
            r[:, chips:] += a[after[user], :paths - 1] @ h[user]
        wrong = np.zeros(n, int)
        for (_, w, q), estimate, message in zip(forms, known, sent):
            turned = estimate.swapaxes(1, 2).copy()
            metric = score(estimate @ turned, q) - 2 * score(r @ turned, w)
            wrong += ones[metric.argmin(1) ^ message]
        return wrong

    return in_batches(batch, draws, 500)
