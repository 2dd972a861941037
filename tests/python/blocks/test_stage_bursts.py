# SPDX-License-Identifier: GPL-3.0-or-later
"""The stages follow bursts: each comes out as it would alone, whatever surrounds it."""

import dataclasses

import numpy as np
import pmt
import pytest
from flowgraphs import (
    collect, complex_vector, feed, gaussian, run, running, state, tag, tags_of, wait_until,
)  # fmt: skip
from gnuradio import blocks, gr
from gnuradio import mccdma as m


@dataclasses.dataclass
class Stage:
    make: object
    frame: tuple  # items in and out
    sends: bool
    steering: tuple = ()  # the key and shape of the state that it follows
    ahead: int = 0


def channel(*shape):
    return ("channel", shape)


MIMO = dict(tx_antennas=2, spreading_factor=16, codes=3, guard=2, scrambling=1)
SELECT = dict(tx_antennas=2, assignment="parity", family="gold", spreading_factor=32)
OFDM = dict(subcarriers=8, prefix=4, access="mfsl", rates=[2, 1])
CODED = m.coded_bits("conv", "1/2", 40)
STAGES = {
    "fec_encoder": Stage(lambda: m.fec_encoder("conv", "1/2", 40), (40, CODED), True),
    "fec_decoder": Stage(lambda: m.fec_decoder("conv", "1/2", 40), (CODED, 40), False),
    "mapper": Stage(lambda: m.mapper("16qam"), (4, 1), True),
    "demapper": Stage(lambda: m.demapper("16qam"), (1, 4), False),
    "spreader": Stage(lambda: m.spreader(16, 5, scrambling=3), (5, 16), True),
    "despreader": Stage(lambda: m.despreader(16, 5, scrambling=3), (16, 5), False),
    "prefix_adder": Stage(lambda: m.prefix_adder(32, 8), (32, 40), True),
    "transmit_fde": Stage(lambda: m.transmit_fde(32), (32, 32), True, channel(1, 5)),
    "fde_equalizer": Stage(lambda: m.fde_equalizer(32, 8, 2), (40, 32), False, channel(2, 9)),
    "fde_canceller": Stage(
        lambda: m.fde_canceller(32, 8, 16, 5, 3, "qpsk", 2), (40, 20), False, channel(1, 9)
    ),
    "mdmc_precoder": Stage(lambda: m.mdmc_precoder(32, 3), (36, 32), True),
    "rake_combiner": Stage(lambda: m.rake_combiner(8, 2), (1, 1), False, channel(2, 9), 8),
    "mdmc_decoder": Stage(lambda: m.mdmc_decoder(32, 3), (32, 36), False, channel(1, 9)),
    "power_control": Stage(
        lambda: m.power_control(8, 3, power="equal-ber"), (3, 3), True, ("signatures", (8, 3))
    ),
    "mc_cdma_modulator": Stage(lambda: m.mc_cdma_modulator(**OFDM), (3, 12), True),
    "mc_cdma_demodulator": Stage(
        lambda: m.mc_cdma_demodulator(**OFDM, direction="uplink"), (12, 8), False, channel(2, 5)
    ),
    "sic_detector": Stage(
        lambda: m.sic_detector(8, 3, modulation="qpsk"), (8, 6), False, ("signatures", (8, 3))
    ),
    "power_allocator": Stage(
        lambda: m.power_allocator(**MIMO, rx_antennas=2), (6, 6), True, channel(4, 9)
    ),
    "mimo_spreader": Stage(lambda: m.mimo_spreader(**MIMO), (6, 18), True),
    "two_stage_sic_detector": Stage(
        lambda: m.two_stage_sic_detector(**MIMO, rx_antennas=2, delay_spread=8, modulation="qpsk"),
        (18, 12), False, channel(4, 9), 6,
    ),
    "code_select_spreader": Stage(lambda: m.code_select_spreader(**SELECT), (2, 31), True),
    "code_select_detector": Stage(
        lambda: m.code_select_detector(**SELECT, rx_antennas=2, delay_spread=8),
        (31, 2), False, channel(4, 9), 8,
    ),
}  # fmt: skip
every_stage = pytest.mark.parametrize("stage", STAGES.values(), ids=STAGES)


@dataclasses.dataclass
class Burst:
    items: np.ndarray  # [input][item]
    tags: list  # (offset, key, value)
    length: int  # as its mark says
    tail: object = None


def random_burst(rng, stage, count, length=None):
    signature = stage.make().input_signature()
    ports, size = signature.min_streams(), signature.sizeof_stream_item(0)
    items = gaussian(rng, ports, count)
    items = {1: (items.real > 0).astype(np.uint8), 4: items.real, 8: items}[size]
    tags = []
    if stage.steering:
        key, shape = stage.steering
        for offset in sorted({0, int(rng.integers(count))}):
            tags.append((offset, key, state(gaussian(rng, *shape), noise=rng.uniform(0.1, 1))))
    tail = gaussian(rng, ports, 8) if size == 8 and rng.random() < 0.7 else None
    return Burst(items, tags, length or count, tail)


def joined(bursts):
    """The items and tags of these bursts in a row."""
    tags, start = [], 0
    for sequence, burst in enumerate(bursts):
        tags.append(tag(start, "burst", {"length": burst.length, "sequence": sequence}))
        tags += [tag(start + offset, key, value) for offset, key, value in burst.tags]
        start += burst.items.shape[1]
        if burst.tail is not None:
            tags.append(tag(start - 1, "tail", complex_vector(burst.tail)))
    return np.hstack([burst.items for burst in bursts]), tags


def outputs(block, items, tags, chunk=None):
    graph = gr.top_block()
    for port, row in enumerate(items):
        feed(graph, block, row, tags if port == 0 else (), chunk, port)
    if chunk:
        block.set_max_noutput_items(chunk)
    sinks = [collect(graph, block, port) for port in range(block.output_signature().max_streams())]
    run(graph)
    return np.array([sink.data() for sink in sinks]), sinks


def output_length(stage, count):
    size, out = stage.frame
    return (-(-count // size) if stage.sends else count // size) * out


def alone(stage, burst):
    """What a new block makes of the burst as a stream without marks, followed by its echoes."""
    items = burst.items
    if stage.ahead and burst.tail is not None:
        items = np.hstack([items, burst.tail])
    made, _ = outputs(stage.make(), items, [tag(*each) for each in burst.tags])
    return made[:, : output_length(stage, burst.items.shape[1])]


@every_stage
def test_a_burst_comes_out_as_it_would_alone(stage):
    rng = np.random.default_rng(14)
    size = stage.frame[0]
    counts = [3 * size, 1, size + 1, max(1, size - 1), *rng.integers(1, 6 * size + 30, 4).tolist()]
    bursts = [random_burst(rng, stage, count) for count in counts]
    bursts.append(random_burst(rng, stage, 2 * size + 3, length=9 * size + 20))  # cut short
    expected = [alone(stage, burst) for burst in bursts]
    assert all(np.any(made) for made in expected if made.size > 12)
    for chunk in None, 1, 7, 64:
        kept = [*rng.permutation(len(bursts))[: 9 if chunk is None else 6], 0]
        made, sinks = outputs(stage.make(), *joined([bursts[n] for n in kept]), chunk)
        wanted = np.hstack([expected[n] for n in kept])
        np.testing.assert_allclose(made, wanted, rtol=1e-4, atol=1e-4)
        marks, start = [], 0
        for sequence, n in enumerate(kept):
            if expected[n].size:
                length = output_length(stage, bursts[n].length)
                marks.append((start, {"length": length, "sequence": sequence}))
            start += expected[n].shape[1]
        for sink in sinks:
            assert tags_of(sink, "burst") == marks
            assert tags_of(sink, "tail") == []


class Endless(gr.sync_block):
    """Gives its items and tags, and then neither more nor an end."""

    def __init__(self, items, tags):
        super().__init__("endless", None, [items.dtype])
        self.items, self.tags = items, tags

    def work(self, _, outputs):
        while self.tags:
            self.add_item_tag(0, self.tags.pop(0))
        now, self.items = np.split(self.items, [len(outputs[0])])
        outputs[0][: len(now)] = now
        return len(now)


@every_stage
def test_nothing_waits_for_the_next_burst(stage):
    count = 2 * stage.frame[0] + 1
    items, tags = joined([random_burst(np.random.default_rng(1), stage, count)])
    graph, block = gr.top_block(), stage.make()
    sources = [Endless(row, [] if port else tags) for port, row in enumerate(items)]
    for port, source in enumerate(sources):
        graph.connect(source, (block, port))
    sinks = [collect(graph, block, port) for port in range(block.output_signature().max_streams())]
    with running(graph):
        wait_until(lambda: len(sinks[0].data()) == output_length(stage, count))


def spread(symbols):
    return outputs(STAGES["spreader"].make(), [symbols], [])[0][0]


def test_unmarked_items_around_a_burst_are_stretches_of_their_own():
    symbols = gaussian(np.random.default_rng(2), 40)
    made, (sink,) = outputs(STAGES["spreader"].make(), [symbols], [tag(7, "burst", 11)], 3)
    np.testing.assert_allclose(made[0], np.hstack([spread(s) for s in np.split(symbols, [7, 18])]))
    assert tags_of(sink, "burst") == [(32, 48)]


@pytest.mark.parametrize(
    "value", [True, 0, -4, 2.5, 2**40, "seven", {"sequence": 1}, {"length": "x"}, (1, 2)], ids=str
)
def test_other_values_mark_nothing_and_pass(value):
    symbols = gaussian(np.random.default_rng(3), 40)
    tags = [tag(7, "burst", value), tag(12, "tail", 1)]
    made, (sink,) = outputs(STAGES["spreader"].make(), [symbols], tags)
    np.testing.assert_array_equal(made[0], spread(symbols))
    assert tags_of(sink, "burst") == [(16, value)]
    assert tags_of(sink, "tail") == [(32, 1)]


def test_the_first_of_two_marks_on_an_item_counts_and_keeps_its_other_entries():
    tags = [tag(0, "burst", {"length": 7, "user": 2}), tag(0, "burst", 3)]
    _, (sink,) = outputs(STAGES["spreader"].make(), [np.ones(7)], tags)
    assert tags_of(sink, "burst") == [(0, {"length": 32, "user": 2})]


def test_only_state_outlives_a_dropped_frame():
    tags = [tag(0, "burst", 20), tag(17, "noise", 3.2), tag(18, "note", 1), tag(20, "burst", 16)]
    _, (sink,) = outputs(STAGES["despreader"].make(), [np.ones(36)], tags)
    assert tags_of(sink, "noise") == [(5, pytest.approx(1))]
    assert tags_of(sink, "note") == []


@pytest.mark.parametrize("value", [pmt.PMT_T, complex_vector([1, 2, 3]), complex_vector([])])
def test_a_bad_tail_is_silence(value):
    stage = STAGES["rake_combiner"]
    burst = dataclasses.replace(random_burst(np.random.default_rng(4), stage, 30), tail=None)
    items, tags = joined([burst, burst])
    made, _ = outputs(stage.make(), items, [*tags, tag(29, "tail", value)])
    np.testing.assert_allclose(made, np.tile(alone(stage, burst), 2), atol=1e-5)


def test_stock_tagged_streams_mark_bursts_and_a_second_run_starts_afresh():
    symbols = gaussian(np.random.default_rng(5), 17)
    source = blocks.vector_source_c(symbols.tolist())
    graph, block = gr.top_block(), STAGES["spreader"].make()
    graph.connect(source, blocks.stream_to_tagged_stream(8, 1, 7, "burst"), block)
    sink = collect(graph, block)
    run(graph)
    expected = np.hstack([spread(part) for part in np.split(symbols, [7, 14])])
    np.testing.assert_allclose(sink.data(), expected)
    graph.disconnect_all()
    np.testing.assert_allclose(outputs(block, [symbols], [])[0][0], spread(symbols))
