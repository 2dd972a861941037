# SPDX-License-Identifier: GPL-3.0-or-later
"""An rx_time that is not a USRP's is a hint: jitter costs nothing, and real gaps are counted."""

import numpy as np
import pmt
import pytest
from flowgraphs import feed, messages, run, sink_after, store_messages, tag, tags_of
from gnuradio import blocks, gr, mccdma

RATE = 1e6


@pytest.fixture(scope="module")
def bursts():
    transmitter = mccdma.transmitter(mccdma.settings(), "stream", 400, padding=1000)
    sink = sink_after([transmitter], bytes(2000))
    return np.array(sink.data()), [at for at, _ in tags_of(sink, "burst")]


def stamps(late, source=None, rate=RATE):
    """`late` gives, by sample, the samples by which its stamp is ahead of its place."""
    tags = [tag(at, "rx_time", pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(
        (at + by) / RATE))) for at, by in late.items()]
    for each in tags if source else []:
        each.srcid = pmt.intern(source)
    return tags + [tag(0, "rx_rate", rate)] * bool(rate)


def hear(samples, tags, block=None):
    graph, receiver = gr.top_block(), block or mccdma.receiver(mccdma.settings())
    feed(graph, receiver, samples, tags, None)
    store = store_messages(graph, receiver, "bursts")
    if block:
        graph.connect(block, blocks.null_sink(8))
    run(graph)
    stats = receiver.stats()
    return [report for report, _ in messages(store)], (stats["overflows"], stats["lost_samples"])


def outcomes(reports):
    return [report["outcome"] for report in reports]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("jitter, rate", [(3, RATE), (40, RATE), (3000, RATE), (40, None)])
def test_jitter_is_no_gap(bursts, jitter, rate, seed):
    rng = np.random.default_rng(seed)
    late = {at: rng.uniform(0, jitter) for at in range(0, len(bursts[0]), 2048)}
    reports, counts = hear(bursts[0], stamps(late, rate=rate))
    assert (outcomes(reports), counts) == (["ok"] * 5, (0, 0))


def test_a_good_burst_disproves_a_lone_jump(bursts):
    samples, starts = bursts
    reports, counts = hear(samples, stamps({0: 0, starts[1] + 4000: 20000}))
    assert (outcomes(reports), counts) == (["ok"] * 5, (0, 0))


def test_a_gap_that_the_code_mends_is_counted(bursts):
    samples, starts = bursts
    cut = starts[1] + 6000
    assert hear(np.delete(samples, np.s_[cut:cut + 500]), stamps({0: 0, cut: 500}))[1] == (1, 500)


def test_a_real_gap_is_counted_among_jitter_and_a_hold_up(bursts):
    samples, starts = bursts
    cut, lost, rng = (starts[3] + 4500) // 1024 * 1024, 3000, np.random.default_rng(1)
    samples = np.delete(samples, np.s_[cut:cut + lost])
    late = {at: rng.uniform(0, 40) + lost * (at >= cut) for at in range(0, len(samples), 1024)}
    held = starts[2] // 1024
    for step in range(4):
        late[(held + step) * 1024] += 4000 - 1000 * step
    reports, (overflows, missing) = hear(samples, stamps(late))
    assert outcomes(reports) == ["ok", "ok", "ok", "crc", "ok"]
    assert overflows == 1 and missing == pytest.approx(lost, abs=80)
    for report, before in (reports[3], 0), (reports[4], lost):
        assert report["rx_time"][1] * RATE == pytest.approx(report["start"] + before, abs=41)


def test_the_smallest_jump_of_a_usrp_is_a_gap(bursts):
    samples, starts = bursts
    reports, counts = hear(samples, stamps({0: 0, starts[1] + 4000: 1}, "usrp_source3"))
    assert (outcomes(reports), counts) == (["ok", "cut", "ok", "ok", "ok"], (1, 1))


def test_jitter_does_not_cut_raw_bursts():
    raw, rng = mccdma.settings("raw"), np.random.default_rng(1)
    samples = mccdma.kernels.frame(raw, [rng.choice([-1, 1], 4000).astype("c8")] * 2)
    late = {at: rng.uniform(0, 40) for at in range(0, samples.shape[-1], 1024)}
    reports, counts = hear(samples.ravel(), stamps(late), mccdma.burst_synchronizer(raw))
    assert (outcomes(reports), counts) == (["found"] * 2, (0, 0))
