# SPDX-License-Identifier: GPL-3.0-or-later
"""The code-select stages, against the paper's table and a search of every message in NumPy."""

import itertools

import numpy as np
import pmt
import pytest
from flowgraphs import collect, feed, gaussian, run, running, tag, tags_of, through, wait_until
from gnuradio import blocks, gr, mccdma
from gnuradio.mccdma import kernels
from test_mimo import heard
from test_sic import assert_close, random_bits, state

TX, RX, TAPS, PERIOD, PERIODS, NOISE = 2, 3, 3, 31, 40, 4.0
FIRST, SECOND = gaussian(np.random.default_rng(1), 2, RX, TX, TAPS) / TAPS**0.5
BITS = random_bits(TX * PERIODS)
ASSIGNMENTS = ["conventional", "parity", "permutation"]
# For each coset, the code of each antenna.
PERMUTATIONS = {2: "12 21", 3: "123 234 341 412", 4: "1357 8145 2438 5263 6714 3681 7826 4572"}


def model_codes(tx, assignment, family, user):
    count = tx if assignment == "conventional" else 2 ** (tx - 1)
    if family == "scrambled":
        signs = np.sign(np.real(mccdma.scrambling_code(user + 1, 32)))
        return model_codes(tx, assignment, "hadamard", 0) * signs
    rows = range(user * count, (user + 1) * count)
    return np.array([mccdma.gold_code(5, row) if family == "gold" else mccdma.walsh_code(32, row)
                     for row in rows])


def model_chips(bits, tx=TX, assignment="permutation", family="gold", user=0):
    codes, periods = model_codes(tx, assignment, family, user), []
    for message in np.reshape(bits, (-1, tx)):
        coset = int("".join(map(str, message ^ message[0])), 2)
        rows = {"conventional": list(range(tx)), "parity": [coset] * tx,
                "permutation": [int(digit) - 1 for digit in PERMUTATIONS[tx].split()[coset]]}
        periods.append((1 - 2 * message[:, None]) * codes[rows[assignment]] / tx**0.5)
    return np.hstack(periods)


def model_search(received, channel, noise, **form):
    """The closest message of each period, and the LLRs if there are no echoes.

    Those are exact, but max-log from 20 up, and 0 where they would contradict that message.
    """
    _, tx, taps = channel.shape
    messages = np.array(list(itertools.product((0, 1), repeat=tx)))
    arrivals = np.array([heard(model_chips(bits, tx, **form), channel, 0) for bits in messages])
    span = arrivals.shape[2]
    windows = np.array([received[:, start:start + span]
                        for start in range(0, received.shape[1] - span + 1, span - taps + 1)])
    scores = -np.sum(abs(windows[:, None] - arrivals) ** 2, axis=(2, 3)) / noise
    sides = np.array([[scores[:, column == bit] for column in messages.T] for bit in (0, 1)])
    exact, max_log = (np.subtract(*merge.reduce(sides, axis=3)).T.ravel()
                      for merge in (np.logaddexp, np.maximum))
    return max_log < 0, np.where(abs(max_log) < 20, exact * (exact * max_log > 0), max_log)


def detector_block(tx=TX, **options):
    return mccdma.code_select_detector(
        tx, **{"rx_antennas": RX, "delay_spread": TAPS - 1, **options})


def llrs_of(received, channel, noise=NOISE, **options):
    return kernels.select_detect(received, channel, noise, **options)[0]


def cut_short(received):
    """Silences the last echo, as the block does. Gives what is before it."""
    received[:, PERIODS * PERIOD:] = 0
    return received[:, :PERIODS * PERIOD]


@pytest.mark.parametrize("tx", [2, 3, 4])
@pytest.mark.parametrize("assignment", ASSIGNMENTS)
@pytest.mark.parametrize("family, user", [("gold", 3), ("hadamard", 2), ("scrambled", 40)])
def test_kernels_are_the_table_and_the_search(tx, assignment, family, user):
    form = dict(assignment=assignment, family=family, user=user)
    bits = random_bits(tx * PERIODS)
    chips = kernels.select_spread(bits, tx, **form)
    assert kernels.select_codes(tx, **form).tolist() == model_codes(tx, **form).tolist()
    assert_close(chips, model_chips(bits, tx, **form))

    channel = gaussian(np.random.default_rng(tx), RX, tx, TAPS) / TAPS**0.5
    received = heard(chips, channel, 50)
    found = kernels.select_detect(received, channel, 50, **form)[1].tolist()
    assert found == model_search(received, channel, 50, **form)[0].tolist() != bits.tolist()

    flat = channel[..., :1]
    received = heard(chips, flat, NOISE)
    llrs = model_search(received, flat, NOISE, **form)[1]
    assert llrs_of(received, flat, **form) == pytest.approx(llrs, rel=1e-3, abs=0.01)


@pytest.mark.parametrize("chunk", [None, 1, 23])
def test_spreader_reads_lowest_bits_and_fills_the_last_period(chunk):
    bits = random_bits(3 * PERIODS - 1)
    graph, block = gr.top_block(), mccdma.code_select_spreader(3, "parity", "hadamard", 32, 1)
    feed(graph, block, bits + 6, [tag(3 * 9 + 1, "mark", 1)], chunk)
    sinks = [collect(graph, block, port) for port in range(3)]
    run(graph)
    assert_close([sink.data() for sink in sinks],
                 model_chips(np.append(bits, 0), 3, "parity", "hadamard", 1))
    assert all(tags_of(sink, "mark") == [(9 * 32, 1)] for sink in sinks)


@pytest.mark.parametrize("detector", ["paper", "ml"])
@pytest.mark.parametrize("assignment, chunk", zip(ASSIGNMENTS, [None, 1, 40]))
def test_detector_block_is_the_kernel(detector, assignment, chunk):
    form = dict(assignment=assignment, user=2)
    received = heard(model_chips(BITS, **form), FIRST, NOISE)
    inputs = cut_short(received)
    options = dict(channel=FIRST, noise=NOISE, detector=detector, **form)
    llrs, bits = (through([detector_block(output=output, delay_spread=40, **options)], *inputs,
                          chunk=chunk) for output in ("llrs", "bits"))
    assert bits.tolist() == BITS.tolist()
    assert_close(llrs, llrs_of(received, **options))


def test_paper_detector_is_a_rake_for_conventional_spreading():
    received = heard(model_chips(BITS, assignment="conventional"), FIRST, 50)
    codes = model_codes(TX, "conventional", "gold", 0)
    rakes = [sum(np.correlate(row, np.convolve(code, taps))[::PERIOD]
                 for row, taps in zip(received, FIRST[:, antenna]))
             for antenna, code in enumerate(codes)]
    bits = kernels.select_detect(received, FIRST, 50, "conventional", detector="paper")[1]
    assert bits.tolist() == (np.real(rakes).T < 0).ravel().tolist() != BITS.tolist()


def test_without_echoes_a_part_of_a_period_is_dropped():
    flat = FIRST[..., :1]
    block = detector_block(delay_spread=0, channel=flat, output="bits")
    received = heard(model_chips(BITS), flat, 0)
    assert through([block], *received[:, :-1]).tolist() == BITS[:-TX].tolist()


@pytest.mark.parametrize("chunk", [None, 1, 40])
def test_tags_take_effect_on_their_period_and_bad_ones_on_none(chunk):
    received = heard(model_chips(BITS), FIRST, NOISE)
    inputs = cut_short(received)
    tags = [tag(3 * PERIOD, "channel", state(FIRST, noise=NOISE)),
            tag(11 * PERIOD - 1, "channel", pmt.cdr(state(SECOND))),
            tag(20 * PERIOD, "channel", state(FIRST * np.nan)),
            tag(21 * PERIOD, "channel", state(np.ones((RX, TX, TAPS + 1)))),
            tag(22 * PERIOD, "channel", state(FIRST, streams=1))]
    wanted = [np.zeros(3 * TX), llrs_of(received, FIRST)[3 * TX:10 * TX],
              llrs_of(received, SECOND)[10 * TX:]]
    assert_close(through([detector_block()], *inputs, tags=tags, chunk=chunk), np.hstack(wanted))


@pytest.mark.parametrize("user", [0, 1])
def test_other_users_in_the_channel_count_as_noise(user):
    sent, channels = [BITS, BITS[::-1]], [FIRST, SECOND]
    both = np.hstack(channels)
    received = heard(np.vstack([model_chips(sent[n], user=n) for n in (0, 1)]), both, 0.1)
    inputs = cut_short(received)
    block = detector_block(user=user, users=2)
    block.set_channel(both, 0.1)
    llrs = through([block], *inputs)
    noise = 0.1 + np.sum(abs(channels[1 - user]) ** 2) / (RX * TX)
    assert_close(llrs, llrs_of(received, channels[user], noise, user=user))
    assert (llrs < 0).tolist() == sent[user].tolist()


def test_a_message_carries_the_channel():
    graph, probe = gr.top_block(), blocks.probe_signal_b()
    detector = detector_block(output="bits")
    for port, chips in enumerate(heard(model_chips([1] * TX), FIRST, 0)):
        graph.connect(blocks.vector_source_c(chips[:PERIOD].tolist(), True), (detector, port))
    graph.connect(detector, probe)
    with running(graph):
        for channel, bit in (FIRST, 1), (-FIRST, 0):
            detector._post(pmt.intern("channel"), state(channel, noise=NOISE))
            wait_until(lambda: probe.level() == bit)


@pytest.mark.parametrize("make, cause", [
    (lambda: mccdma.code_select_spreader(5), "tx_antennas must be"),
    (lambda: mccdma.code_select_spreader(assignment="random"), "assignment must be one of"),
    (lambda: mccdma.code_select_spreader(family="kasami"), "family must be one of"),
    (lambda: mccdma.code_select_spreader(spreading_factor=16), "(?i)gold"),
    (lambda: mccdma.code_select_spreader(4, user=4), "4 users"),
    (lambda: mccdma.code_select_spreader(user=-1), "user cannot be negative"),
    (lambda: detector_block(delay_spread=65), "delay_spread must be"),
    (lambda: detector_block(output="symbols"), "output must be one of"),
    (lambda: detector_block(users=17), "users must be 1 to 16"),
    (lambda: detector_block(users=2, user=2), "no streams for user 2"),
    (lambda: detector_block(users=2, channel=FIRST), "4 transmit antennas"),
    (lambda: detector_block(users=2, channel=np.hstack([FIRST, SECOND * np.nan])), "finite"),
    (lambda: detector_block(delay_spread=1, channel=FIRST), "taps"),
    (lambda: detector_block(channel=FIRST, noise=-1), "noise must be"),
    (lambda: kernels.select_spread(BITS[:3]), "a period"),
    (lambda: kernels.select_spread([[0, 1]]), "1 axis"),
    (lambda: kernels.select_detect(np.ones((RX, 62)), FIRST, NOISE), "whole periods of 31"),
    (lambda: kernels.select_detect(np.ones((2, 33)), FIRST, NOISE), "antennas"),
])
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
