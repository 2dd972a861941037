# SPDX-License-Identifier: GPL-3.0-or-later
"""The MIMO-SIC stages, against a correlator bank and V-BLAST written out in NumPy."""

import numpy as np
import pmt
import pytest
from flowgraphs import (collect, feed, gaussian, run, running, store_messages, tag, tags_of,
                        through, wait_until)
from gnuradio import blocks, gr, mccdma
from gnuradio.mccdma import kernels
from test_sic import assert_close, floats, random_bits, state

TX, RX, FACTOR, CODES, GUARD, TAPS, NOISE = 2, 3, 16, 5, 2, 3, 0.05
STREAMS, PERIOD = CODES * TX, FACTOR + GUARD
FORMAT = dict(spreading_factor=FACTOR, codes=CODES, guard=GUARD, scrambling=7)
FIRST, SECOND = gaussian(np.random.default_rng(1), 2, RX, TX, TAPS) / TAPS**0.5
EQUAL, POWERS = np.ones(STREAMS), np.linspace(3, 1, STREAMS)
CHIPS = np.array([mccdma.walsh_code(FACTOR, row) for row in range(CODES)]) * np.array(
    mccdma.scrambling_code(7, FACTOR)) / FACTOR**0.5
SYMBOLS = kernels.map(random_bits(2 * STREAMS * 40))


def amplitudes(powers, guard):
    return (powers * (FACTOR + guard) / powers.sum()).reshape(CODES, TX) ** 0.5


def model_chips(symbols, powers=EQUAL, guard=GUARD):
    scaled = symbols.reshape(-1, CODES, TX) * amplitudes(powers, guard)
    chips = np.einsum("pkm,kn->mpn", scaled, CHIPS)
    return np.pad(chips, ((0, 0), (0, 0), (0, guard))).reshape(TX, -1)


def heard(chips, channel=FIRST, noise=NOISE):
    clean = np.array([sum(map(np.convolve, chips, row)) for row in channel])
    return clean + noise**0.5 * gaussian(np.random.default_rng(2), *clean.shape)


def model_symbols(received, channel=FIRST, powers=EQUAL, detector="two-stage", guard=GUARD):
    """Zero forcing, with hard QPSK decisions fed back."""
    starts = range(0, received.shape[1] - FACTOR - TAPS + 2, FACTOR + guard)
    windows = np.array([received[:, start:start + FACTOR + TAPS - 1].ravel() for start in starts])
    symbols = np.zeros((len(windows), CODES, TX), complex)
    for code, chips in enumerate(CHIPS):
        delayed = np.array([np.convolve(chips, path) for path in np.eye(TAPS)])
        bank = np.kron(np.eye(RX), delayed.conj())
        arrivals = np.einsum("rml,ln->rnm", channel, delayed).reshape(-1, TX)
        arrivals = arrivals * amplitudes(powers, guard)[code]
        rest, left = windows, list(range(TX))
        while left:
            nulling = np.linalg.pinv(bank @ arrivals[:, left])
            best = np.argmin(np.linalg.norm(nulling, axis=1))
            antenna = left.pop(best)
            found = symbols[:, code, antenna] = rest @ (nulling[best] @ bank)
            decided = (np.sign(found.real) + 1j * np.sign(found.imag)) / 2**0.5
            rest = rest - np.outer(decided, arrivals[:, antenna])
        windows = rest if detector == "two-stage" else windows
    return symbols.reshape(-1, STREAMS)


def detector_block(**options):
    return mccdma.two_stage_sic_detector(
        TX, **{**FORMAT, "rx_antennas": RX, "delay_spread": TAPS - 1, **options})


def estimator(**options):
    return detector_block(nulling="zf", decisions="hard", output="symbols", **options)


def allocator_block(**options):
    return mccdma.power_allocator(TX, **FORMAT, rx_antennas=RX, **options)


@pytest.mark.parametrize("chunk", [None, 1, 23])
def test_spreader_follows_good_tags_and_fills_the_last_period(chunk):
    tags = [tag(8 * STREAMS - 1, "powers", floats(EQUAL)), tag(9 * STREAMS + 1, "mark", 1),
            tag(10 * STREAMS, "powers", floats(-EQUAL)), tag(11 * STREAMS, "powers", floats([1])),
            tag(12 * STREAMS, "powers", floats(0 * EQUAL))]
    graph, block = gr.top_block(), mccdma.mimo_spreader(TX, **FORMAT, powers=POWERS)
    feed(graph, block, SYMBOLS[:-3], tags, chunk)
    sinks = [collect(graph, block, port) for port in range(TX)]
    run(graph)
    early, late = np.split(np.append(SYMBOLS[:-3], [0, 0, 0]), [7 * STREAMS])
    assert_close([sink.data() for sink in sinks],
                 np.hstack([model_chips(early, POWERS), model_chips(late)]))
    for sink in sinks:
        offsets, values = zip(*tags_of(sink, "powers"))
        assert offsets == (0, 7 * PERIOD) and tags_of(sink, "mark") == [(9 * PERIOD, 1)]
        assert_close(values, [POWERS, EQUAL])


@pytest.mark.parametrize("detector", ["space", "two-stage"])
@pytest.mark.parametrize("guard, chunk", [(GUARD, None), (GUARD, 1), (5, 31), (0, None), (0, 1)])
def test_detector_is_the_direct_solution(detector, guard, chunk):
    shape = {**FORMAT, "guard": guard, "powers": POWERS}
    chips = kernels.mimo_spread(SYMBOLS, TX, **shape)
    assert_close(chips, model_chips(SYMBOLS, POWERS, guard))
    received = heard(chips)
    received[:, chips.shape[1]:] = 0
    wanted = model_symbols(received, FIRST, POWERS, detector, guard)
    block = estimator(**shape, detector=detector, channel=FIRST, noise=NOISE)
    assert_close(through([block], *received[:, :chips.shape[1]], chunk=chunk), wanted)

    _, symbols, sinr = kernels.mimo_detect(received, FIRST, NOISE, **shape, detector=detector,
                                           nulling="zf", decisions="hard")
    assert_close(symbols, wanted)
    assert_close(sinr, block.sinr())


@pytest.mark.parametrize("modulation, size, detector", [
    ("bpsk", 1, "space"), ("qpsk", 2, "two-stage"), ("16qam", 4, "group")])
def test_bits_and_llrs_come_in_the_order_sent(modulation, size, detector):
    bits = random_bits(40 * STREAMS * size)
    received = heard(model_chips(kernels.map(bits, modulation)), noise=0.001)
    options = dict(modulation=modulation, detector=detector, channel=FIRST, noise=0.001)
    hard, llrs = (through([detector_block(output=output, **options)], *received)
                  for output in ("bits", "llrs"))
    assert hard.tolist() == (llrs < 0).tolist() == bits.tolist()
    assert_close(llrs, kernels.mimo_detect(received, **FORMAT, **options)[0])


@pytest.mark.parametrize("chunk", [None, 1, 40])
def test_tags_take_effect_on_their_period_and_bad_ones_on_none(chunk):
    received = heard(model_chips(SYMBOLS))
    tags = [tag(3 * PERIOD, "channel", state(FIRST, noise=NOISE)),
            tag(11 * PERIOD - 1, "channel", pmt.cdr(state(SECOND))),
            tag(20 * PERIOD, "channel", state(FIRST * np.nan)),
            tag(21 * PERIOD, "channel", state(np.ones((RX, TX, TAPS + 1)))),
            tag(22 * PERIOD, "channel", state(FIRST, streams=1)),
            tag(23 * PERIOD, "powers", floats(-POWERS)),
            tag(24 * PERIOD, "powers", "loud"),
            tag(30 * PERIOD + 5, "powers", floats(POWERS))]
    wanted = [np.zeros((3, STREAMS)), model_symbols(received)[3:10],
              model_symbols(received, SECOND)[10:30], model_symbols(received, SECOND, POWERS)[30:]]
    assert_close(through([estimator()], *received, tags=tags, chunk=chunk), np.vstack(wanted))


def test_variable_ratio_is_the_closed_form_in_the_units_of_the_chips():
    snr = PERIOD / CODES / NOISE
    gain = np.sum(abs(FIRST) ** 2) / (RX * TX)
    ratio = (1 + CODES * snr * gain * (TAPS - 1) / (FACTOR * TAPS)) ** (-1 / CODES)
    for least in (0, 0.9):
        wanted = np.repeat(max(ratio, least) ** np.arange(CODES), TX)
        options = dict(channel=FIRST, noise=NOISE, power="variable-ratio", least_ratio=least)
        assert_close(allocator_block(**options).powers(), wanted / wanted.mean())
        assert_close(kernels.mimo_powers(**FORMAT, **options), wanted / wanted.mean())


@pytest.mark.parametrize("power", ["equal", "constant-ratio", "two-stage", "joint"])
def test_allocator_knows_the_spreaders_codes(power):
    wanted, _ = kernels.allocate_power(FIRST, NOISE * STREAMS / PERIOD, power, CODES, FACTOR, CHIPS)
    block = allocator_block(power=power, noise=NOISE)
    assert_close(block.powers(), EQUAL)
    block.set_channel(FIRST, NOISE)
    assert_close(block.powers(), wanted)


def test_a_fixed_ratio_needs_no_channel():
    wanted = np.repeat(0.5 ** np.arange(CODES), TX)
    assert_close(allocator_block(power="constant-ratio", ratio=0.5).powers(),
                 wanted / wanted.mean())


@pytest.mark.parametrize("chunk", [None, 1, 23])
def test_one_tag_steers_the_whole_chain(chunk):
    """The channel is the same throughout, but the tags tell of less and less noise."""
    flat = FIRST[:TX, :, :1]
    told = np.pad(flat, ((0, 0), (0, 0), (0, 1)))
    tags = [tag(0, "channel", state(told, noise=1.0)), tag(5 * STREAMS, "powers", floats(POWERS)),
            tag(9 * STREAMS + 4, "channel", state(told, noise=0.01)),
            tag(20 * STREAMS, "channel", state(told * np.nan))]
    graph, allocator = gr.top_block(), mccdma.power_allocator(TX, **FORMAT, rx_antennas=TX)
    spreader, detector = mccdma.mimo_spreader(TX, **FORMAT), estimator(rx_antennas=TX)
    mixer = blocks.multiply_matrix_cc(flat[..., 0].tolist(), gr.TPP_ONE_TO_ONE)
    feed(graph, allocator, SYMBOLS, tags, chunk)
    graph.connect(allocator, spreader)
    for port in range(TX):
        graph.connect((spreader, port), (mixer, port), (detector, port))
    sink = collect(graph, detector)
    run(graph)
    offsets, values = zip(*tags_of(sink, "powers"))
    assert offsets == (0, 9 * STREAMS)
    assert_close(values, [kernels.mimo_powers(told, noise, **FORMAT) for noise in (1, 0.01)])
    assert not np.allclose(*values, rtol=0.1)
    assert kernels.map(kernels.demap(sink.data(), noise=1) < 0).tolist() == SYMBOLS.tolist()


def test_messages_carry_the_channel_and_the_powers():
    graph, allocator, detector = gr.top_block(), allocator_block(), detector_block()
    graph.connect(blocks.null_source(8), allocator, blocks.null_sink(8))
    for port in range(RX):
        graph.connect(blocks.null_source(8), (detector, port))
    graph.connect(detector, blocks.null_sink(4))
    graph.msg_connect(allocator, "powers", detector, "powers")
    store = store_messages(graph, allocator, "powers")
    powers = kernels.mimo_powers(FIRST, NOISE, **FORMAT)
    wanted = detector_block(channel=FIRST, noise=NOISE, powers=powers).sinr()
    with running(graph):
        for block in allocator, detector:
            block._post(pmt.intern("channel"), state(FIRST, noise=NOISE))
        wait_until(lambda: np.allclose(detector.sinr(), wanted))
    assert min(wanted) > 0 and 1 <= store.num_messages() <= 2


@pytest.mark.parametrize("make, cause", [
    (lambda: mccdma.mimo_spreader(9), "tx_antennas must be"),
    (lambda: mccdma.mimo_spreader(guard=-1), "guard cannot be negative"),
    (lambda: mccdma.mimo_spreader(powers=[1]), r"codes times tx_antennas \(32\)"),
    (lambda: mccdma.power_allocator(spreading_factor=24), "power of two"),
    (lambda: allocator_block(power="loud"), "power must be one of"),
    (lambda: allocator_block(ratio=0.5), "needs power=constant-ratio"),
    (lambda: allocator_block(least_ratio=2), "least_ratio"),
    (lambda: detector_block(delay_spread=65), "delay_spread must be"),
    (lambda: detector_block(rx_antennas=1, delay_spread=0), "too few"),
    (lambda: detector_block(rx_antennas=1, channel=FIRST[:1, :, :1]), "too few"),
    (lambda: detector_block(channel=FIRST.swapaxes(1, 2)), "2 transmit antennas"),
    (lambda: detector_block(channel=FIRST, noise=-1), "noise must be"),
    (lambda: kernels.mimo_spread(SYMBOLS[:33]), "a period"),
    (lambda: kernels.mimo_powers(FIRST[0], NOISE), "must have the shape"),
    (lambda: kernels.mimo_detect(np.ones((RX, 50)), FIRST, NOISE), "whole periods of 40"),
    (lambda: kernels.mimo_detect(np.ones((2, 42)), FIRST, NOISE), "antennas"),
])
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
