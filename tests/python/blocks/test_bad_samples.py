# SPDX-License-Identifier: GPL-3.0-or-later
"""NaN, infinities and huge values, as samples and as channel state."""

import numpy as np
import pmt
import pytest
from flowgraphs import collect, feed, gaussian, messages, run, store_messages, tag
from gnuradio import gr, mccdma

BAD = np.array([np.nan, np.inf, -np.inf, 3e38, -3e38, 1e-42], np.float32)
COUNT = 6000

# A block with its usual parameters, and how many values its channel state has.
STAGES = {
    "amplifier": (mccdma.amplifier, 0),
    "fading_channel": (lambda: mccdma.fading_channel(paths=4), 0),
    "spreader": (lambda: mccdma.spreader(16, 8), 0),
    "despreader": (lambda: mccdma.despreader(16, 8), 0),
    "prefix_adder": (mccdma.prefix_adder, 0),
    "demapper": (lambda: mccdma.demapper("16qam"), 0),
    "turbo": (lambda: mccdma.fec_decoder(bits=200), 0),
    "log-map": (lambda: mccdma.fec_decoder(bits=200, iterations=2, decoder="log-map"), 0),
    "viterbi": (lambda: mccdma.fec_decoder("conv", bits=200), 0),
    "mc_cdma_modulator": (mccdma.mc_cdma_modulator, 0),
    "mimo_spreader": (mccdma.mimo_spreader, 0),
    "fde_equalizer": (mccdma.fde_equalizer, 2),
    "fde_canceller": (mccdma.fde_canceller, 2),
    "transmit_fde": (mccdma.transmit_fde, 2),
    "rake_combiner": (mccdma.rake_combiner, 2),
    "mdmc_decoder": (mccdma.mdmc_decoder, 2),
    "mc_cdma_demodulator": (mccdma.mc_cdma_demodulator, 2),
    "power_allocator": (mccdma.power_allocator, 8),
    "two_stage_sic_detector": (mccdma.two_stage_sic_detector, 8),
    "code_select_detector": (mccdma.code_select_detector, 8),
    "sic_detector": (mccdma.sic_detector, 256),
    "power_control": (mccdma.power_control, 256),
}
STEERED = [name for name, (_, size) in STAGES.items() if size]


def spoilt(values, rng, count):
    """A copy with bad values in some of its first floats: alone, and in a run of each."""
    floats = values.copy().view(np.float32)
    floats[rng.integers(0, count, 12)] = np.tile(BAD, 2)
    floats[count // 2:count // 2 + 50 * BAD.size] = np.repeat(BAD, 50)
    return floats.view(values.dtype)


def state_key(name):
    return "signatures" if name in ("sic_detector", "power_control") else "channel"


def state(name):
    return gaussian(np.random.default_rng(1), STAGES[name][1])


def state_tag(name, offset, values, noise=0.1):
    vector = pmt.init_c32vector(values.size, values.tolist())
    return tag(offset, state_key(name), pmt.cons(pmt.to_pmt({"noise": noise}), vector))


def stage_output(name, spoil=False, tags=()):
    graph, block, rng = gr.top_block(), STAGES[name][0](), np.random.default_rng(2)
    first = [state_tag(name, 0, state(name))] if name in STEERED else []
    for port in range(block.input_signature().min_streams()):
        items = gaussian(np.random.default_rng(port), COUNT)
        if block.input_signature().sizeof_stream_item(port) == 4:
            items = items.real.copy()
        feed(graph, block, spoilt(items, rng, 1000) if spoil else items,
             [*first, *tags] if port == 0 else (), port=port)
    sinks = [collect(graph, block, port) for port in range(block.output_signature().min_streams())]
    run(graph)
    return np.array([sink.data() for sink in sinks])


@pytest.mark.parametrize("name", STAGES)
def test_a_stage_forgets_bad_samples(name):
    clean, after = stage_output(name), stage_output(name, spoil=True)
    half = clean.shape[1] // 2
    assert np.isfinite(clean).all() and clean[:, half:].any()
    assert not np.array_equal(after, clean)
    np.testing.assert_allclose(after[:, half:], clean[:, half:], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("name", STEERED)
def test_a_stage_keeps_its_channel_when_the_new_one_is_not_finite(name):
    tags = [state_tag(name, 100 + i, 2 * state(name), noise)
            for i, noise in enumerate([np.nan, np.inf])]
    for i, bad in enumerate([np.nan, np.inf, complex(0, -np.inf)]):
        values = 2 * state(name)
        values[i % values.size] = bad
        tags.append(state_tag(name, 1000 * (i + 1), values))
        with pytest.raises(ValueError, match="finite"):
            STAGES[name][0](**{state_key(name): values})
    np.testing.assert_allclose(stage_output(name, tags=tags), stage_output(name), rtol=1e-4,
                               atol=1e-4)


@pytest.mark.parametrize("name", STEERED)
def test_a_stage_stays_finite_under_an_extreme_channel_and_recovers(name):
    cases = [(size, noise) for size in (1e38, 1e19, 1e-22, 1e-42, 0) for noise in (0, 3e38)]
    tags = [state_tag(name, 300 * i + 1, size * state(name), noise)
            for i, (size, noise) in enumerate(cases)]
    clean = stage_output(name)
    after = stage_output(name, tags=[*tags, state_tag(name, 3300, state(name))])
    assert np.isfinite(after).all()
    last = clean.shape[1] // 4
    np.testing.assert_allclose(after[:, -last:], clean[:, -last:], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("profile", mccdma.profiles())
def test_the_receiver_counts_bad_samples_and_goes_on(profile):
    settings, rng = mccdma.settings(profile), np.random.default_rng(3)
    data = rng.bytes(200)
    graph, transmitter = gr.top_block(), mccdma.transmitter(settings, "stream", 100)
    feed(graph, transmitter, data)
    sinks = [collect(graph, transmitter, port) for port in range(int(settings.get("tx_antennas")))]
    run(graph)

    graph, receiver, invalid = gr.top_block(), mccdma.receiver(settings), 0
    for port, sink in enumerate(sinks):
        sent = np.array(sink.data(), np.complex64)
        samples = spoilt(sent + 0.01 * gaussian(rng, sent.size), rng, sent.size)
        invalid += np.count_nonzero(~(abs(samples.astype(complex)) < 1e12))
        feed(graph, receiver, samples, port=port)
    stores = [store_messages(graph, receiver, port) for port in ("pdus", "symbols", "channel")]
    run(graph)

    packets = {meta["sequence"]: bytes(payload) for meta, payload in messages(stores[0])}
    assert packets.pop(1) == data[100:] and packets in ({}, {0: data[:100]})
    for meta, values in (message for store in stores for message in messages(store)):
        numbers = [value for value in meta.values() if not isinstance(value, str)]
        assert all(np.isfinite(value).all() for value in [values, *numbers])
    assert receiver.stats()["invalid"] == invalid
    assert np.isfinite([value for key, value in receiver.stats().items()
                        if value is not None or not key.startswith("interferer_")]).all()
