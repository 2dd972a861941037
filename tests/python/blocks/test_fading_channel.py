# SPDX-License-Identifier: GPL-3.0-or-later
"""The MIMO Fading Channel block, against NumPy and closed forms."""

import numpy as np
import pytest
from flowgraphs import run, tag, tags_of
from gnuradio import blocks, gr, mccdma


def qpsk(*shape):
    return np.exp(0.5j * np.pi * (np.random.default_rng(1).integers(4, size=shape) + 0.5))


def through(chain, sent, tags=(), most=None, store=None):
    """The sinks after a chain of blocks, of which the first takes the rows of `sent`."""
    graph = gr.top_block()
    ends = [blocks.vector_source_c(row, False, 1, list(tags)) for row in sent]
    for block in chain:
        for port, end in enumerate(ends):
            graph.connect(end, (block, port))
        ends = [(block, port) for port in range(block.output_signature().max_streams())]
    sinks = [blocks.vector_sink_c() for _ in ends]
    for end, sink in zip(ends, sinks):
        graph.connect(end, sink)
    if most:
        chain[0].set_max_noutput_items(most)
    if store:
        graph.msg_connect(chain[0], "channel", store, "store")
    run(graph)
    return sinks


def test_each_burst_meets_the_channel_in_its_tag():
    sent, starts = qpsk(4, 900), [0, 130, 131, 600]
    channel = mccdma.fading_channel(users=2, tx_antennas=2, rx_antennas=3, paths=3, spacing=2,
                                    delays="fractional", length_tag="len", state="exact")
    store = blocks.message_debug()
    tags = [tag(start, "len", 1) for start in starts] + [tag(5, "channel", "stale")]
    sinks = through([channel], sent, tags, store=store)
    assert store.num_messages() == len(starts)
    for antenna, sink in enumerate(sinks):
        states = tags_of(sink, "channel")
        assert [at for at, _ in states] == [at for at, _ in tags_of(sink, "len")] == starts
        assert len({gains[0] for _, (_, gains) in states}) == len(starts)
        for (start, (_, gains)), end in zip(states, [*starts[1:], 900]):
            wanted = sum(map(np.convolve, sent, gains.reshape(3, 4, -1)[antenna]))
            assert np.allclose(sink.data()[start:end], wanted[start:end], atol=1e-5)


def test_only_the_seed_matters():
    def output(seed, most):
        channel = mccdma.fading_channel(paths=4, sps=2, doppler=1e-3, noise=0.1, redraw=700,
                                        carrier_offset=0.01, state="estimate", nmse=0.1,
                                        refresh=300, seed=seed)
        [sink] = through([channel], qpsk(1, 1500), most=most)
        assert [at for at, _ in tags_of(sink, "channel")] == [0, 300, 600, 700, 1000, 1300, 1400]
        return sink.data()

    assert output(1, None) == output(1, 7) != output(2, None)


def test_noise_and_offset_can_be_set():
    channel = mccdma.fading_channel(rx_antennas=2, noise=5)
    channel.set_noise(0.25)
    channel.set_carrier_offset(0.125)
    received = np.array([sink.data() for sink in through([channel], np.ones((1, 40000)))])
    noise = received - np.exp(0.25j * np.pi * np.arange(40000))
    assert np.allclose(noise @ noise.conj().T / 40000, 0.25 * np.eye(2), atol=0.005)


def test_drives_the_equalizer_to_the_error_rate_of_two_branch_diversity():
    sent, noise = qpsk(1, 16 * 10000), 0.5
    chain = [mccdma.fading_channel(rx_antennas=2, paths=1, noise=noise, redraw=16, state="exact"),
             mccdma.fde_equalizer(16, 0, rx_antennas=2)]
    [sink] = through(chain, sent)
    rate = np.mean(np.array(sink.data()).view(float) * sent[0].view(float) < 0)
    p = (1 - np.sqrt(1 / (1 + 2 * noise))) / 2
    assert rate == pytest.approx(p**2 * (3 - 2 * p), rel=0.05)


@pytest.mark.parametrize("key, value", [("paths", 257), ("noise", -1), ("redraw", -1),
                                        ("state", "all"), ("codes", 4), ("tx_antennas", 0)])
def test_bad_values_are_named(key, value):
    with pytest.raises(ValueError, match=key):
        mccdma.fading_channel(**{key: value})
