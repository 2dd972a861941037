# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the decibels go between capacity and the modem's Eb/N0 for 1% loss of 256-byte packets.

    ./dev python tests/bench/loss_budget.py [--packets N]

Each row adds one imperfection to those above it, and gives what it costs and the Eb/N0 so far.
"""

import argparse
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from gnuradio import mccdma
from numpy.typing import NDArray

Array = NDArray[Any]

TARGET = 0.01
PAYLOAD_BITS, MESSAGE_BITS = 2048, 2080
BLOCK, PREFIX, UNITS = 256, 32, 9
OVERHEADS = {"prefixes": UNITS * PREFIX, "pilots": 2 * 96, "preamble and header": 640}  # chips
CHANNELS = {"white noise": 0, "16 paths": 16}
DRAWS = 40000
# By paths: points that bracket the target without retries, and with them.
POINTS = {0: (np.arange(2.8, 3.25, 0.1), np.arange(2.4, 2.85, 0.1)),
          16: (np.arange(7.5, 8.6, 0.5), np.arange(6, 7.1, 0.5))}


def decibels(ratio: float) -> float:
    return float(10 * np.log10(ratio))


def crossing(loss: Callable[[float], Any], target: float = TARGET) -> float:
    """The SNR in dB at which `loss`, a falling function of the power ratio, reaches `target`."""
    low, high = -5.0, 15.0
    while high - low > 0.002:
        middle = (low + high) / 2
        low, high = (middle, high) if loss(10**(middle / 10)) > target else (low, middle)
    return low


def qpsk_limit(bits: float) -> float:
    """The SNR in dB at which a QPSK symbol can carry this many bits."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)

    def missing(snr: float) -> Any:
        llrs = 2 * snr + 2 * np.sqrt(snr) * nodes
        return 2 * np.average(np.logaddexp2(0, -llrs / np.log(2)), weights=weights)

    return crossing(missing, 2 - bits)


def bin_powers(paths: int) -> Array:
    if paths == 0:
        return np.ones((1, 1))
    taps = np.random.default_rng(1).standard_normal((DRAWS, 2 * paths)).view(complex)
    return (np.abs(np.fft.fft(taps, BLOCK))**2 / (2 * paths)).astype(np.float32)


def equalised(powers: Array, snr: float) -> Array:
    """Each channel's SINR in dB behind a linear MMSE equaliser."""
    return np.asarray(10 * np.log10(1 / np.mean(1 / (1 + snr * powers), axis=1) - 1))


def code_losses(packets: int) -> Callable[[Array], Array]:
    """The share of codewords lost, by the SNR's margin in dB over the QPSK limit at their rate."""
    at = np.arange(1, 2.25, 0.1)
    sweep = mccdma.ber("fde", at, {"fec": "turbo", "paths": 0}, draws=packets, workers=1,
                       message_bits=MESSAGE_BITS).counting("frames")
    margins = at - decibels(1 + PREFIX / BLOCK) - qpsk_limit(1)
    logs = np.log(np.maximum(sweep.rate, 1e-9))
    return lambda margin: np.exp(np.interp(margin, margins, logs))


def budget(paths: int, code: Callable[[Array], Array], packets: int) -> Iterator[tuple[str, float]]:
    powers = bin_powers(paths)

    def coded(bits: float) -> float:
        limit = qpsk_limit(bits)
        snr = crossing(lambda snr: np.mean(code(equalised(powers, snr) - limit)))
        return snr - decibels(bits)

    yield "capacity at 1 bit a chip", crossing(
        lambda snr: np.mean(np.mean(np.log2(1 + snr * powers), axis=1) < 1))
    limit = qpsk_limit(1)
    yield "QPSK, linear equaliser", crossing(lambda snr: np.mean(equalised(powers, snr) < limit))
    yield "turbo code, rate 1/2", coded(1)
    chips = UNITS * BLOCK
    total = coded(MESSAGE_BITS / chips)
    yield "spare room as parity", total
    total += decibels(MESSAGE_BITS / PAYLOAD_BITS)
    yield "CRC", total
    for name, more in OVERHEADS.items():
        total += decibels(1 + more / chips)
        chips += more
        yield name, total

    once, retried = (mccdma.per("fde", at, {"sps": 1, "paths": paths} | changes, draws=packets,
                                workers=1)
                     for at, changes in zip(POINTS[paths], ({"retries": 0}, {})))
    yield "estimation", once.crossing(TARGET, "crc_failures")
    yield "acquisition", once.crossing(TARGET)
    yield "retries", retried.crossing(TARGET)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--packets", type=int, default=20000)
    packets = parser.parse_args().packets
    code = code_losses(packets // 4)
    for channel, paths in CHANNELS.items():
        print(f"{channel:26} {'cost':>6} {'Eb/N0':>6}")
        before = 0.0
        for step, total in budget(paths, code, packets):
            cost, shown = np.round([total - before, total], 2) + 0.0  # never -0.00
            print(f"  {step:24} {cost:6.2f} {shown:6.2f}", flush=True)
            before = total


main()
