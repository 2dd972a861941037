# SPDX-License-Identifier: GPL-3.0-or-later
"""The SIC Detector and Power Control, against filters solved stage by stage in NumPy."""

import numpy as np
import pmt
import pytest
from flowgraphs import collect, feed, gaussian, run, state, store_messages, tag, tags_of, through
from gnuradio import gr, mccdma
from gnuradio.mccdma import kernels

DETECTORS = ["mf", "zf", "mmse", "mf-sic", "zf-sic", "mmse-sic"]
ROWS, COLUMNS, NOISE = 7, 5, 0.4
FIRST, SECOND = gaussian(np.random.default_rng(1), 2, ROWS, COLUMNS)
POWERS = np.array([0.5, 2, 1, 0.25, 1.25])


def model_filter(matrix, column, detector, noise):
    """The filter of gain 1 for a column and its SINR, once SIC has removed the later columns."""
    left = matrix[:, :column + 1] if detector.endswith("sic") else matrix
    left = left.astype(complex)
    weights = left[:, column].conj()
    if not detector.startswith("mf"):
        loading = noise * detector.startswith("mmse") * np.eye(left.shape[1])
        weights = np.linalg.solve(left.conj().T @ left + loading, left.conj().T)[column]
    weights = weights / (weights @ left[:, column])
    return weights, 1 / (np.sum(abs(weights @ left) ** 2) - 1 + noise * np.sum(abs(weights) ** 2))


def model_sinr(matrix, detector, noise=NOISE):
    return [model_filter(matrix, column, detector, noise)[1] for column in range(matrix.shape[1])]


def model_symbols(vectors, matrix, detector="mmse-sic", noise=NOISE):
    """For QPSK, with hard decisions fed back."""
    symbols = np.zeros((len(vectors), matrix.shape[1]), complex)
    for column in reversed(range(matrix.shape[1])):
        found = symbols[:, column] = vectors @ model_filter(matrix, column, detector, noise)[0]
        if detector.endswith("sic"):
            decided = (np.sign(found.real) + 1j * np.sign(found.imag)) / 2**0.5
            vectors = vectors - np.outer(decided, matrix[:, column])
    return symbols


def random_bits(count):
    return np.random.default_rng(count).integers(0, 2, count)


def heard(matrix, count=70, noise=NOISE):
    symbols = kernels.map(random_bits(2 * COLUMNS * count)).reshape(count, COLUMNS)
    return symbols @ matrix.T + noise**0.5 * gaussian(np.random.default_rng(2), count, ROWS)


def floats(values):
    return pmt.init_f32vector(len(values), list(map(float, values)))


def estimator(**options):
    return mccdma.sic_detector(ROWS, COLUMNS, decisions="hard", output="symbols", **options)


def assert_close(found, wanted):
    np.testing.assert_allclose(np.ravel(found), np.ravel(wanted), rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("detector", DETECTORS)
def test_detector_is_the_direct_solution(detector):
    matrix = FIRST * POWERS**0.5
    vectors = heard(matrix)
    wanted = model_symbols(vectors, matrix, detector)
    block = estimator(detector=detector, signatures=FIRST, noise=NOISE, powers=POWERS)
    assert_close(through([block], [*vectors.ravel(), 1], chunk=33), wanted)
    assert_close(block.sinr(), model_sinr(matrix, detector))

    llrs, symbols, sinr = kernels.sic_detect(vectors, FIRST, NOISE, detector, decisions="hard",
                                             powers=POWERS)
    assert symbols.shape == wanted.shape
    assert_close(symbols, wanted)
    assert_close(sinr, block.sinr())
    undoubted = slice(-1, None) if detector.endswith("sic") else slice(None)
    assert_close(llrs.view(np.complex64)[:, undoubted], (8**0.5 * sinr * wanted)[:, undoubted])


@pytest.mark.parametrize("modulation, size, ordering", [
    ("bpsk", 1, "none"), ("qpsk", 2, "power"), ("16qam", 4, "sinr")])
def test_bits_and_llrs_come_in_column_order(modulation, size, ordering):
    bits = random_bits(40 * COLUMNS * size)
    vectors = kernels.map(bits, modulation).reshape(-1, COLUMNS) @ FIRST.T
    options = dict(modulation=modulation, ordering=ordering, signatures=FIRST, noise=0.01)
    hard, llrs = (through([mccdma.sic_detector(ROWS, COLUMNS, output=output, **options)],
                          vectors.ravel()) for output in ("bits", "llrs"))
    assert hard.tolist() == (llrs < 0).tolist() == bits.tolist()
    assert_close(llrs, kernels.sic_detect(vectors, **options)[0])


@pytest.mark.parametrize("chunk", [None, 1, 40])
def test_tags_take_effect_on_their_vector_and_bad_ones_on_none(chunk):
    vectors = heard(FIRST)
    tags = [tag(3 * ROWS, "signatures", state(FIRST, noise=NOISE)),
            tag(21 * ROWS - 1, "signatures", pmt.cdr(state(SECOND))),
            tag(30 * ROWS, "signatures", state(FIRST * np.nan, noise=9.0)),
            tag(31 * ROWS, "signatures", state(FIRST.T, rows=COLUMNS)),
            tag(32 * ROWS, "signatures", state(FIRST[1:])),
            tag(33 * ROWS, "powers", floats(-POWERS)),
            tag(34 * ROWS, "powers", "loud"),
            tag(50 * ROWS, "powers", floats(POWERS))]
    found = through([estimator()], vectors.ravel(), tags=tags, chunk=chunk).reshape(-1, COLUMNS)
    assert not found[:3].any()
    assert_close(found[3:20], model_symbols(vectors[3:20], FIRST))
    assert_close(found[20:50], model_symbols(vectors[20:50], SECOND))
    assert_close(found[50:], model_symbols(vectors[50:], SECOND * POWERS**0.5))


def test_messages_replace_the_parameters():
    block, vectors = estimator(signatures=FIRST, noise=5), heard(SECOND)
    block._post(pmt.intern("signatures"), state(SECOND, noise=NOISE))
    block._post(pmt.intern("powers"), floats(POWERS))
    assert_close(through([block], vectors.ravel()), model_symbols(vectors, SECOND * POWERS**0.5))


@pytest.mark.parametrize("detector", DETECTORS)
def test_singular_signatures_give_erasures(detector):
    matrix = FIRST[:, [0, 1, 1, 2, 3]] * [1, 1, 1, 0, 1]
    block = mccdma.sic_detector(ROWS, COLUMNS, detector, signatures=matrix, noise=0)
    llrs = through([block], heard(matrix).ravel()).reshape(-1, COLUMNS, 2)
    assert np.isfinite(llrs).all() and not llrs[:, 3].any() and llrs[:, 4].any()


@pytest.mark.parametrize("detector", DETECTORS[3:])
def test_equal_ber_gives_every_symbol_one_sinr(detector):
    block = mccdma.power_control(ROWS, COLUMNS, detector, signatures=FIRST, noise=NOISE)
    powers = np.array(block.powers())
    sinr = model_sinr(FIRST * powers**0.5, detector)
    assert_close(sinr, np.full(COLUMNS, np.mean(sinr)))
    assert_close(powers.mean(), 1)


def test_options_reach_the_power_rule():
    def powers(**options):
        return np.array(mccdma.power_control(ROWS, COLUMNS, "zf-sic", signatures=FIRST, noise=NOISE,
                                             **options).powers())

    energy = np.sum(abs(FIRST) ** 2, 0)
    assert_close(powers(power="equal-received"), 1 / energy / np.mean(1 / energy))
    options = dict(power="optimal", owners=[0, 0, 1, 1, 1], modulation="16qam")
    assert_close(powers(**options), kernels.distribute_power(FIRST, NOISE, "zf-sic", **options)[0])

    block = mccdma.power_control(ROWS, COLUMNS, "zf-sic", constraint="long", cap=3)
    for gain in [1] * 50 + [0.1]:
        block.set_signatures(gain * FIRST, NOISE)
    assert_close(np.mean(block.powers()), 3)


@pytest.mark.parametrize("chunk", [None, 3])
def test_power_control_scales_tags_and_publishes(chunk):
    block, graph = mccdma.power_control(ROWS, COLUMNS), gr.top_block()
    symbols = gaussian(np.random.default_rng(3), 20, COLUMNS)
    tags = [tag(8 * COLUMNS + 2, "signatures", state(FIRST, noise=NOISE)),
            tag(10 * COLUMNS, "signatures", state(FIRST * np.nan)),
            tag(12 * COLUMNS, "powers", floats(POWERS))]
    feed(graph, block, symbols.ravel(), tags, chunk)
    sink, store = collect(graph, block), store_messages(graph, block, "powers")
    run(graph)
    powers = kernels.distribute_power(FIRST, NOISE)[0]
    assert_close(sink.data(), np.vstack([symbols[:8], symbols[8:] * powers**0.5]))
    offsets, values = zip(*tags_of(sink, "powers"))
    assert offsets == (0, 8 * COLUMNS)
    assert_close(values, [np.ones(COLUMNS), powers])
    assert_close([pmt.to_python(store.get_message(n)) for n in range(2)], values)


@pytest.mark.parametrize("action, cause", [
    (lambda: mccdma.sic_detector(0, 4), "rows must be 1 to 4096"),
    (lambda: mccdma.sic_detector(detector="ml"), "detector must be one of mf"),
    (lambda: mccdma.sic_detector(output="words"), "output must be one of llrs"),
    (lambda: estimator(signatures=FIRST.T), "5 columns, not 7"),
    (lambda: estimator(signatures=FIRST[1:]), "7 rows of 5"),
    (lambda: estimator(signatures=FIRST * np.nan), "finite"),
    (lambda: estimator(noise=-1), "noise"),
    (lambda: estimator(powers=[1, 2]), "each of the 5 columns"),
    (lambda: mccdma.power_control(detector="mmse"), "detector"),
    (lambda: mccdma.power_control(power="optimal"), "(?i)zf-sic"),
    (lambda: mccdma.power_control(owners=[0, 1]), "each of the 16 columns"),
    (lambda: kernels.sic_detect(np.ones(8), FIRST, 1), "vectors"),
    (lambda: kernels.sic_detect(np.ones(7), np.ones(7), 1), "2 axes"),
])
def test_errors_name_their_cause(action, cause):
    with pytest.raises(ValueError, match=cause):
        action()
