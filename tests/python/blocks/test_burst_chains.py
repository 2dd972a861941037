# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole chains of stages on bursts, with channel state as the Burst Synchroniser gives it."""

import numpy as np
import pytest
from flowgraphs import collect, complex_vector, feed, gaussian, run, state, tag, tags_of
from gnuradio import gr
from gnuradio import mccdma as m
from test_frame_format import random_bits

BITS, TAPS = 101, 17
MIMO = dict(tx_antennas=2, spreading_factor=32, codes=3, guard=4, scrambling=1)
SELECT = dict(tx_antennas=3, assignment="permutation", family="gold", spreading_factor=32)
OFDM = dict(subcarriers=16, prefix=3, access="mfsl", rates=[7])
SLOTS = dict(subcarriers=16, prefix=3, access="ufsl", rates=[4, 2, 1])


def fde_sender():
    return [m.mapper("16qam"), m.spreader(16, 13, scrambling=1), m.prefix_adder(64, 3)]


def multicarrier(layout):
    return (
        lambda: [m.mapper("16qam"), m.mc_cdma_modulator(**layout)],
        lambda: [m.mc_cdma_demodulator(**layout, rx_antennas=2),
                 m.sic_detector(32, 7, modulation="16qam")],
    )  # fmt: skip


# From coded bits to chips, and from the chips of two antennas to LLRs.
CHAINS = {
    "fde": (fde_sender, lambda: [
        m.fde_equalizer(64, 3, 2), m.despreader(16, 13, scrambling=1), m.demapper("16qam")]),
    "canceller": (fde_sender, lambda: [m.fde_canceller(64, 3, 16, 13, 1, "16qam", 2, 2)]),
    "mdmc": (lambda: [m.mdmc_precoder(128, 1)],
             lambda: [m.rake_combiner(TAPS - 1, 2), m.mdmc_decoder(128, 1, "ml", 2)]),
    "mc-cdma": multicarrier(OFDM),
    "mc-cdma-slots": multicarrier(SLOTS),
    "mimo-sic": (lambda: [m.mapper("qpsk"), m.mimo_spreader(**MIMO)], lambda: [
        m.two_stage_sic_detector(**MIMO, rx_antennas=2, delay_spread=TAPS - 1, modulation="qpsk")]),
    "code-select": (lambda: [m.code_select_spreader(**SELECT)], lambda: [
        m.code_select_detector(**SELECT, rx_antennas=2, delay_spread=TAPS - 1)]),
}  # fmt: skip


def bursts_after(chain, rows, tags, chunk=None):
    """Each burst that leaves a chain, as an array [output][item]."""
    graph = gr.top_block()
    for port, row in enumerate(rows):
        feed(graph, chain[0], row, tags if port == 0 else (), chunk, port)
    for before, after in zip(chain, chain[1:]):
        for port in range(before.output_signature().max_streams()):
            graph.connect((before, port), (after, port))
    ports = range(chain[-1].output_signature().max_streams())
    sinks = [collect(graph, chain[-1], port) for port in ports]
    run(graph)
    items = np.array([sink.data() for sink in sinks])
    marks = [(at, mark["length"]) for at, mark in tags_of(sinks[0], "burst")]
    assert sum(length for _, length in marks) == items.shape[1]
    return [items[:, at:at + length] for at, length in marks]


def marks_of(bits):
    return [tag(n * bits.shape[1], "burst", {"length": bits.shape[1]}) for n in range(len(bits))]


def received(rng, bursts, level=1):
    """Each burst through a channel of its own, with three paths in the middle of the taps."""
    rows, tags, start = [], [], 0
    for chips in bursts:
        gains = np.zeros((2, len(chips), TAPS), complex)
        gains[..., 7:10] = level * gaussian(rng, 2, len(chips), 3) * [0.3, 1, 0.3]
        heard = np.array([sum(map(np.convolve, chips, antenna)) for antenna in gains])
        heard += level * 1e-3 * gaussian(rng, *heard.shape)
        count = chips.shape[1]
        tags += [
            tag(start, "burst", {"length": count}),
            tag(start, "channel", state(gains, noise=(level * 1e-3) ** 2)),
            tag(start + count - 1, "tail", complex_vector(heard[:, count:])),
        ]
        rows.append(heard[:, :count])
        start += count
    return np.hstack(rows), tags


@pytest.mark.parametrize("name", CHAINS)
def test_frames_that_do_not_divide_each_other_deliver_the_bits_first(name):
    sender, receiver = CHAINS[name]
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 2, (6, 250))
    sent = bursts_after([m.fec_encoder("conv", "2/3", BITS), *sender()], [bits.ravel()],
                        marks_of(bits))  # fmt: skip
    kept = [1, 2, 5]
    chain = [*receiver(), m.fec_decoder("conv", "2/3", BITS)]
    decoded = bursts_after(chain, *received(rng, [sent[n] for n in kept]), chunk=50)
    np.testing.assert_array_equal([burst[0, :250] for burst in decoded], bits[kept])


@pytest.mark.parametrize("name", CHAINS)
def test_llrs_are_right_at_any_level_with_echoes_beyond_the_prefix(name):
    sender, receiver = CHAINS[name]
    bits = np.random.default_rng(2).integers(0, 2, (3, 1000))
    sent = bursts_after(sender(), [bits.ravel()], marks_of(bits))
    llrs = [
        np.array(bursts_after(receiver(), *received(np.random.default_rng(3), sent, level)))
        for level in (1, 2.0**-20, 2.0**15)
    ]
    np.testing.assert_array_equal(llrs[0][:, 0, :1000] < 0, bits)
    for scaled in llrs[1:]:
        np.testing.assert_allclose(scaled, llrs[0], rtol=0.02, atol=1e-3 * np.abs(llrs[0]).max())


@pytest.mark.parametrize("block, prefix", [(4096, 0), (4096, 255), (8192, 32)])
def test_the_largest_blocks_do_not_stall_for_the_chips_behind_them(block, prefix):
    chips = gaussian(np.random.default_rng(4), 2, 3 * block)
    chain = [m.prefix_adder(block, prefix), m.fde_equalizer(block, prefix)]
    made = bursts_after(chain, [chips.ravel()], marks_of(chips))
    np.testing.assert_allclose(np.vstack(made), chips, atol=1e-4)


@pytest.mark.parametrize("name", ["mdmc", "mimo-sic", "code-select"])
def test_too_many_taps_are_refused_with_the_delay_spread_to_set(name):
    block = CHAINS[name][1]()[0]
    streams = {"mdmc": 1, "mimo-sic": 2, "code-select": 3}[name]
    with pytest.raises(ValueError, match="set this block's delay_spread to 32"):
        block.set_channel([1] * (2 * streams * 33), 0.1)


# The stages that stand for each profile's receiver.
PROFILES = {
    "fde": lambda: [m.fde_equalizer(256, 32), m.despreader(256, 256, scrambling=1),
                    m.demapper("qpsk")],
    "mdmc": lambda: [m.rake_combiner(32), m.mdmc_decoder(128, 1, "ml")],
    "mc-cdma": lambda: [m.mc_cdma_demodulator(16, 8, "mfsl", [16]),
                        m.sic_detector(16, 16, modulation="qpsk")],
    "mimo-sic": lambda: [m.two_stage_sic_detector(2, 32, 16, 8, 1, rx_antennas=2, delay_spread=8,
                                                  modulation="qpsk")],
    "code-select": lambda: [m.code_select_detector(2, "permutation", "gold", 32, rx_antennas=2,
                                                   delay_spread=16)],
}  # fmt: skip


@pytest.mark.parametrize("profile", PROFILES)
def test_stages_give_the_whitened_bits_of_the_standard_transmitter(profile):
    rng = np.random.default_rng(5)
    settings = m.settings(profile, {"fec": "none"})
    payloads = rng.integers(0, 256, (3, 100), np.uint8)
    graph, transmitter = gr.top_block(), m.transmitter(settings, "stream", 100)
    feed(graph, transmitter, payloads.ravel())
    sinks = [collect(graph, transmitter, port) for port in range(int(settings.get("tx_antennas")))]
    run(graph)
    sent = np.pad([sink.data() for sink in sinks], ((0, 0), (500, 5000)))
    heard = sent + 0.2j * np.roll(sent, 3, axis=1) + 1e-3 * gaussian(rng, *sent.shape)
    heard *= np.exp(1e-3j * np.arange(heard.shape[1]))
    llrs = bursts_after([m.burst_synchronizer(settings), *PROFILES[profile]()], heard, [])
    bits = np.array([burst[0, :800] < 0 for burst in llrs]) ^ random_bits(0x57480000, 800)
    np.testing.assert_array_equal(np.packbits(bits, axis=1), payloads)
