# SPDX-License-Identifier: GPL-3.0-or-later
"""The front end as a function, against NumPy's spectra, and as a block, against the function."""

import numpy as np
import pmt
import pytest
from flowgraphs import collect, feed, run, tag, tags_of
from gnuradio import gr, mccdma
from gnuradio.mccdma import kernels

COUNT = 1 << 16
TIME = np.arange(COUNT)
SETTLED = slice(COUNT // 2, COUNT - 4096)
POWER = 1e-4


def noise(seed, antennas=1):
    parts = np.random.default_rng(seed).normal(0, (POWER / 2) ** 0.5, (2, antennas, COUNT))
    return (parts[0] + 1j * parts[1]).astype("c8")


def tone(frequency, level_db=-10):
    return (10 ** (level_db / 20) * np.exp(2j * np.pi * frequency * TIME)).astype("c8")


def spectrum_db(samples, size=256):
    """Welch's, against the level of noise()."""
    window = np.blackman(size)
    frames = np.fft.fft(samples[SETTLED].reshape(-1, size) * window)
    return 10 * np.log10(np.mean(abs(frames) ** 2, 0) / (window @ window) / POWER + 1e-12)


def through(block, rows, tags=(), chunk=None):
    """Each input gets the tags, and one of its own."""
    graph = gr.top_block()
    for port, row in enumerate(rows):
        feed(graph, block, row, [*tags, tag(len(row) - 1, "port", port)], chunk, port)
    if chunk:
        block.set_max_noutput_items(chunk)
    sinks = [collect(graph, block, port) for port in range(len(rows))]
    run(graph)
    return np.array([sink.data() for sink in sinks], "c8"), sinks


@pytest.mark.parametrize("count", [0, 700, COUNT])
def test_clean_samples_pass_unchanged(count):
    samples = noise(1)[:, :count]
    assert np.array_equal(kernels.front_end("fde", samples), samples)
    assert np.array_equal(kernels.front_end("fde", samples[0]), samples[0])


@pytest.mark.parametrize("sps", [1, 2, 5])
def test_tones_go_and_the_rest_of_the_band_stays(sps):
    [wanted] = noise(sps)
    places = np.array([-0.31, 0.173]) / sps
    heard = wanted + tone(places[0]) + tone(places[1], -20)
    output = kernels.front_end(mccdma.settings("fde", {"sps": sps}), heard)
    size = 128 * 2 ** (sps // 2 + 1)
    before, after, clean = (spectrum_db(each, size) for each in (heard, output, wanted))
    bins = np.fft.fftfreq(size)
    away = abs(bins[:, None] - places).min(1) > 0.05 / sps
    inside, outside = away & (abs(bins) < 0.45 / sps), abs(bins) > 0.85 / sps
    assert before.max() > 45 and after.max() < clean.max() + 1
    assert np.allclose(after[inside], clean[inside], atol=0.5)
    assert np.all(after[outside] < -25)


def test_pulses_are_blanked_and_nothing_else():
    [wanted] = noise(2)
    pulse = (TIME % 5000 >= 4000) & (TIME % 5000 < 4090)
    output = kernels.front_end("fde", wanted + 40 * noise(3)[0] * pulse)
    assert np.mean(abs(output[pulse]) ** 2) < POWER / 4
    far = np.convolve(pulse, np.ones(65), "same") == 0
    assert np.array_equal(output[far], wanted[far])


@pytest.mark.parametrize("antennas, chunk", [(1, None), (1, 97), (3, 1000)])
def test_the_block_gives_the_functions_samples_with_their_tags(antennas, chunk):
    settings = mccdma.settings("fde", {"rx_antennas": antennas, "front_end": "off"})
    heard = noise(4, antennas) + tone(-0.11, -13)
    heard[:, 50000:50040] += 30 * noise(5, antennas)[:, :40]
    places = [0, 1, 30000, COUNT - 500]
    block = mccdma.front_end(settings)
    assert block.stats()["interferer_frequency"] is None
    output, sinks = through(block, heard, [tag(at, "mark", at) for at in places], chunk)
    assert np.array_equal(output, kernels.front_end(settings, heard))
    for port, sink in enumerate(sinks):
        assert tags_of(sink, "mark") == [(at, at) for at in places]
        assert tags_of(sink, "port") == [(COUNT - 1, port)]
    stats = block.stats()
    assert stats["samples"] == COUNT and stats["excised"] > COUNT / 2 and stats["blanked"] >= 30
    assert stats["interferer_frequency"] == pytest.approx(-0.22, abs=1e-3)
    assert stats["interferer_level_db"] == pytest.approx(-13, abs=0.5)


@pytest.mark.parametrize("lost", [0, 1234])
def test_a_gap_in_rx_time_starts_a_new_stream(lost):
    def time_tag(at, seconds):
        return tag(at, "rx_time", pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(seconds)))

    heard, cut = noise(6) + tone(0.07), 40001
    tags = [tag(0, "rx_rate", 1e6), time_tag(0, 0), time_tag(cut, (cut + lost) / 1e6)]
    output, [sink] = through(mccdma.front_end("fde"), heard, tags)
    pieces = np.hsplit(heard, [cut] if lost else [])
    assert np.array_equal(output, np.hstack([kernels.front_end("fde", each) for each in pieces]))
    assert [at for at, _ in tags_of(sink, "rx_time")] == [0, cut]


def test_another_modem_needs_no_profile():
    heard = noise(7, 2) + tone(0.02)
    block = mccdma.front_end(sps=4, rolloff=0.5, antennas=2)
    settings = mccdma.settings("fde", {"sps": 4, "rolloff": 0.5, "rx_antennas": 2})
    assert np.array_equal(through(block, heard)[0], kernels.front_end(settings, heard))
    assert block.delay() == 2 * mccdma.front_end(2).delay()


@pytest.mark.parametrize("name, value", [("sps", 0), ("rolloff", 2.0), ("rolloff", np.nan),
                                         ("antennas", 9)])
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        mccdma.front_end(**{"sps": 2, name: value})


def test_the_function_wants_a_row_for_each_antenna():
    with pytest.raises(ValueError, match="rx_antennas"):
        kernels.front_end("fde", noise(8, 2))
