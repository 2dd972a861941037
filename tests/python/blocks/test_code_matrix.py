# SPDX-License-Identifier: GPL-3.0-or-later
"""Spreading with any matrix of codes, and reading such a matrix from a file."""

import shutil
import sys

import numpy as np
import pytest
from companion import execute, grc_files, grcc, python
from flowgraphs import gaussian, hadamard, sink_after, tag, tags_of, through
from gnuradio import mccdma
from gnuradio.mccdma import kernels
from numpy.testing import assert_allclose, assert_array_equal
from test_grc import flowgraph

GOLD = np.array([mccdma.gold_code(5, k) for k in range(33)])


@pytest.mark.parametrize("codes, length", [(1, 1), (1, 13), (5, 7), (9, 4), (40, 100), (64, 64)])
def test_kernels_are_matrix_products(codes, length):
    rng = np.random.default_rng(length)
    matrix, powers = gaussian(rng, codes, length), rng.uniform(0.2, 3, codes)
    unit = matrix / np.sqrt(np.mean(abs(matrix) ** 2, axis=1, keepdims=True))
    sent = unit.astype(complex) * np.sqrt(powers / powers.sum())[:, None]
    scrambling = mccdma.scrambling_code(3, 6 * length, 11 * length).reshape(6, length)
    options = dict(powers=powers, scrambling=3, first=11)
    symbols, chips = gaussian(rng, 6, codes), gaussian(rng, 6, length)
    assert_allclose(kernels.spread(symbols.ravel(), matrix, **options),
                    (symbols @ sent * scrambling).ravel(), atol=1e-5)
    filters = {"matched": sent.conj().T / np.sum(abs(sent) ** 2, axis=1)}
    if codes <= length:
        filters["decorrelator"] = np.linalg.pinv(sent)
    for detector, weights in filters.items():
        wanted = (chips / scrambling @ weights).ravel()
        assert_allclose(kernels.despread(chips.ravel(), matrix, detector=detector, **options),
                        wanted, atol=1e-4 * abs(wanted).max())


def test_a_hadamard_matrix_gives_the_walsh_chips():
    symbols = gaussian(np.random.default_rng(1), 30)
    assert_allclose(kernels.spread(symbols, hadamard(16)[:3], powers=[1, 2, 3]),
                    kernels.spread(symbols, 16, 3, [1, 2, 3]), atol=1e-6)


def test_the_matched_filter_shows_golds_three_correlations():
    shifted = np.array([np.roll(GOLD[0], shift) for shift in range(31)]) / np.sqrt(33)
    seen = 31 * kernels.despread(shifted, GOLD, scrambling=0, detector="matched")
    assert_allclose(seen, seen.real.round(), atol=1e-4)
    assert seen.real.round()[0, 0] == 31
    assert set(seen.real.round().ravel()[1:]) == {-9, -1, 7}


@pytest.mark.parametrize("detector", ["decorrelator", "matched"])
def test_the_noise_tag_is_the_measured_error(detector):
    rng = np.random.default_rng(2)
    matrix = gaussian(rng, 7, 11)
    symbols = gaussian(rng, 7 * 3000)
    chips = through([mccdma.spreader(matrix)], symbols)
    assert np.mean(abs(chips) ** 2) == pytest.approx(1, rel=0.03)
    sink = sink_after([mccdma.despreader(matrix, detector=detector)],
                      chips + 0.5 * gaussian(rng, chips.size), tags=[tag(0, "noise", 0.25)])
    [(_, noise)] = tags_of(sink, "noise")
    assert np.mean(abs(sink.data() - symbols) ** 2) == pytest.approx(noise, rel=0.04)
    assert noise == kernels.despread_noise(0.25, matrix, detector)


@pytest.mark.parametrize("matrix, cause", [
    ([[1, 1], [1]], "code 1 has 1 chips"), ([[1, 1], [0, 0]], "code 1 is all zeros"),
    ([[1, np.nan]], "chip 1 of code 0"), ([], "number of codes"), ([[]], "chips of a code"),
    ([1, -1], "a row of chips"), (16, "a row of chips"), (np.ones((2, 2, 2)), "a row of chips"),
    (np.ones((1025, 1)), "1024"), (np.ones((1, 16385)), "16384"),
    (np.broadcast_to(1, (1000, 10**9)), "1048576"), (GOLD, "33 codes of 31 chips"),
    ([[1, 1j, 0], [0, 1, 1], [0.1, 0.3 + 0.1j, 0.3]], "code 2 is a combination"),
    ([[1, 1], [1, 1.0001]], "nearly dependent"),
])
def test_bad_matrices_are_refused(matrix, cause):
    with pytest.raises(ValueError, match=cause):
        mccdma.despreader(matrix)


SIGNS, COMPLEX = [[1, -1, 1], [-1, -1, 1]], [[1, 0.5 - 2j, 1j], [-1j, -1, 1e-3]]


@pytest.mark.parametrize("text, wanted", [
    ("1,-1,1\r\n-1,-1,1\r\n,,\r\n", SIGNS), ("# two\n 1 -1  1\n\n-1 -1 +1 # last", SIGNS),
    ("```csv\na,b,c\n-,-,-\n1,-1,1\n-1,-1,1\n```", SIGNS),
    ("010\n110\n", SIGNS), ("0\t1\t0\n1\t1\t0", SIGNS), ("+-+\n--+", SIGNS),
    (",0,1,2\n0,1,-1,1\n1,-1,-1,1\n", SIGNS), ("[[1, -1, 1],\n [-1, -1, 1]]", SIGNS),
    ("My codes\nuser;a;b;c\nA;1;\u22121;1\nB;-1;-1;1", SIGNS), ("1 1 1", [[1, 1, 1]]),
    ('1,"0.5 - 2i",i\n-i,-1,1E-3', COMPLEX), ("1;0,5-2i;1i\n-1i;-1;0,001", COMPLEX),
    ("(1+0j) (0.5+-2j) 1j\n-1j -1 .001", COMPLEX), ("1  0.5 - 2i  0 + 1i\n-j -1 1e-3", COMPLEX),
])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_as_people_write_it(tmp_path, text, wanted, encoding):
    (tmp_path / "codes").write_bytes(text.encode(encoding))
    assert_array_equal(mccdma.read_codes(tmp_path / "codes"), np.complex64(wanted))


@pytest.mark.parametrize("text, cause", [
    ("1,1\n1,1,1", "line 2 has 3"), ("1,x,1\n1,1,1", "line 1: 'x'"), ("1,,1\n1,1,1", "line 1: ''"),
    ("(1),(1),1\n(1),1,1", "line 1"), ("#REF!,1,1\n1,1,1", "#REF"),
    ("", "no codes"), ("PK\3\4\0", "neither text"),
])
def test_bad_files_are_refused(tmp_path, text, cause):
    (tmp_path / "codes").write_text(text)
    with pytest.raises(ValueError, match=cause):
        mccdma.read_codes(tmp_path / "codes")


def test_npy_files(tmp_path):
    path = tmp_path / "codes.npy"
    np.save(path, np.asfortranarray(GOLD < 0))
    assert_array_equal(mccdma.read_codes(path), GOLD)
    assert_array_equal(mccdma.read_codes(path, binary="chips"), GOLD < 0)
    np.save(path, np.array([[1, None]]), allow_pickle=True)
    with pytest.raises(ValueError, match="array of numbers"):
        mccdma.read_codes(path)


def test_each_family_in_grc(tmp_path):
    np.savetxt(tmp_path / "gold.csv", GOLD[2:5], delimiter=",")
    file = {"family": "file", "path": str(tmp_path / "gold.csv")}
    pairs = [({}, {}), ({"family": "gold", "codes": "3", "first_code": "2"}, file),
             ({"family": "expression"}, {"family": "expression"})]
    rows = [("source", "blocks_vector_source_x", {"vector": "list(range(48))", "repeat": "False"})]
    links = []
    for n, (sending, receiving) in enumerate(pairs):
        rows += [(f"tx{n}", "mccdma_spreader", sending), (f"rx{n}", "mccdma_despreader", receiving),
                 (f"sink{n}", "blocks_vector_sink_x", {}),
                 (f"show{n}", "snippet", {"section": "main_after_stop", "code":
                                          f"print([round(z.real) for z in self.sink{n}.data()])"})]
        links += [f"source 0 tx{n} 0", f"tx{n} 0 rx{n} 0", f"rx{n} 0 sink{n} 0"]
    printed = python(grcc(flowgraph(tmp_path / "families.grc", rows, links), tmp_path))
    assert printed.count(str(list(range(48)))) == len(pairs)

    rows = [("many", "mccdma_despreader", {"family": "gold", "codes": "33"}),
            ("lost", "mccdma_spreader", {**file, "path": str(tmp_path / "lost.csv")})]
    done = execute(sys.executable, shutil.which("grcc"), "-o", tmp_path,
                   flowgraph(tmp_path / "bad.grc", rows), **grc_files(tmp_path))
    assert "many: the decorrelator cannot" in done.stdout and "No such file" in done.stdout
