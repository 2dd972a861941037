# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a burst by docs/frame-format.md alone, in NumPy."""

import zlib

import numpy as np
import pytest
from flowgraphs import through
from gnuradio import mccdma

PAYLOAD = bytes(range(200))


def random_words(seed, count):
    z = np.uint64(seed) + np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def random_bits(seed, count):
    words = random_words(seed, count // 64 + 1).astype("<u8")
    return np.unpackbits(words.view(np.uint8), bitorder="little")[:count]


def burst(**overrides):
    settings = mccdma.settings("fde", {"sps": 1, "fec": "none", "backoff": 20, **overrides})
    return 10 * through([mccdma.transmitter(settings, "stream", len(PAYLOAD), padding=0)], PAYLOAD)


def qpsk_bits(symbols):
    return (symbols.astype(complex).view(float) < 0).astype(np.uint8)


@pytest.mark.parametrize("user, stretch", [(0, 1), (3, 4)])
def test_the_known_chips_are_as_defined(user, stretch):
    chips = burst(user=user, preamble=stretch)
    comb, repeats = np.split(chips[:640 * stretch], [256 * stretch])
    k = np.arange(len(comb)) % 32
    assert np.allclose(comb, np.exp(1j * np.pi * (2 * user + 1) * k**2 / 32), atol=1e-5)

    pairs = random_bits(0x4D430000 + 8 * user, 2 * len(repeats)).reshape(-1, 2)
    turned = (repeats / 1j**(pairs @ [1, 2])).reshape(stretch, 384)
    assert np.allclose(turned[:, :128], 1, atol=1e-5)
    assert np.allclose(turned[:, 128:], turned[0, 128:], atol=1e-5)
    assert np.allclose(turned[0, 128:]**4, -1, atol=1e-4)

    # Four units hold the 1632 bits, and one pilot follows them.
    assert len(chips) == 640 * stretch + 4 * 288 + 96
    k = np.arange(96) % 64
    assert np.allclose(chips[-96:], np.exp(1j * np.pi * (2 * user + 1) * k**2 / 64), atol=1e-5)


def test_the_payload_is_whitened_and_its_crc_covers_the_header():
    blocks = burst()[640:-96].reshape(4, 288)[:, 32:]
    hadamard = np.array([mccdma.walsh_code(256, row) for row in range(256)], float)
    symbols = (blocks / mccdma.scrambling_code(1, 1024).reshape(4, 256)) @ hadamard
    data = np.packbits(qpsk_bits(symbols.ravel()) ^ random_bits(0x57480000, 2048)).tobytes()
    assert data[:200] == PAYLOAD and data[204:] == PAYLOAD[:52]

    fingerprint = 0
    for byte in b"fde":
        fingerprint = int(random_words(fingerprint, byte + 1)[-1])
    fields = [(1, 4), (fingerprint % 1024, 10), (199, 13), (0, 16), (0, 4), (1, 2), (255, 10),
              (0, 2), (2, 3), (0, 8)]
    header = int("".join(f"{value:0{bits}b}" for value, bits in fields), 2).to_bytes(9, "big")
    header += (zlib.crc32(header) & 0xFFFF).to_bytes(2, "big")
    assert data[200:204] == zlib.crc32(header + PAYLOAD).to_bytes(4, "big")
