# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel model's impairments, through the block, against closed forms and NumPy."""

import numpy as np
import pytest
from gnuradio import blocks, gr, mccdma

SPS = 2
COUNT = 1 << 17
ONES = np.ones(COUNT)


def through(samples, *profile, **keys):
    """One row for each receive antenna, or the only one."""
    channel = mccdma.fading_channel(*profile, **{"sps": SPS, "seed": 7, **keys})
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(np.asarray(samples, np.complex64)), channel)
    sinks = [blocks.vector_sink_c() for _ in range(keys.get("rx_antennas", 1))]
    for port, sink in enumerate(sinks):
        graph.connect((channel, port), sink)
    graph.run()
    return np.squeeze([sink.data() for sink in sinks])


def alone(interference, **keys):
    return through(0 * ONES, interference=interference, **keys)


def power(samples):
    return np.mean(abs(samples) ** 2)


def frequency(samples):
    """From each sample to the next, in cycles a chip."""
    return np.angle(samples[1:] * samples[:-1].conj()) / (2 * np.pi) * SPS


def spectrum(samples, size=2048):
    """Cycles a chip, and the power in each bin."""
    window = np.kaiser(size, 14)
    frames = samples[:len(samples) // size * size].reshape(-1, size) * window
    density = np.mean(abs(np.fft.fft(frames)) ** 2, 0) / size / sum(window ** 2)
    return np.fft.fftfreq(size, 1 / SPS), density


def runs(flags):
    """The lengths of the whole runs of equal values."""
    return np.diff(np.flatnonzero(np.diff(flags)))


def test_tones_have_their_levels_and_ignore_the_carrier_offset():
    heard = np.fft.fft(alone("tone:20:0.125,tone:-6:-0.75", signal_power=0.01,
                             carrier_offset=0.1, dc=3)) / COUNT
    lines = [COUNT // 16, -3 * COUNT // 8, 0]
    assert abs(heard[lines]) == pytest.approx(0.1 * 10 ** (np.array([20, -6, 3]) / 20), rel=1e-4)
    assert max(abs(np.delete(heard, lines))) < 1e-5


def test_a_profile_gives_the_level_of_its_bursts():
    settings = mccdma.settings("fde", {"sps": SPS, "backoff": 17})
    burst = mccdma.kernels.transmit(settings, [bytes(range(256)) * 4], 0)
    tone = through(np.zeros(100), settings, interference="tone:0:0.3")
    assert power(tone) == pytest.approx(power(burst), rel=0.05)


def test_fsk_keys_between_two_tones():
    shift = frequency(alone("fsk:0:-0.3:0.04:0.0625")) + 0.3
    assert abs(shift) == pytest.approx(0.02, abs=1e-5)
    symbols = runs(shift > 0) / (16 * SPS)
    assert symbols == pytest.approx(np.round(symbols))
    assert np.mean(symbols) == pytest.approx(2, rel=0.05)


def test_fm_has_its_deviation_and_voice_band():
    heard = alone("fm:0:0.2:0.03:0.02")
    voice = frequency(heard) - 0.2
    assert abs(heard) == pytest.approx(1, abs=1e-5)
    assert np.std(voice) == pytest.approx(0.015, rel=0.05)
    bins, density = spectrum(voice)
    assert sum(density[abs(bins) < 0.01]) / sum(density) == pytest.approx(0.5, abs=0.07)
    assert sum(density[abs(bins) > 0.026]) / sum(density) < 1e-6


def test_chirps_sweep_their_width():
    swept = frequency(alone("chirps:0:0.4:0.3:0.002"))
    assert (min(swept), max(swept)) == pytest.approx((0.25, 0.55), abs=1e-3)
    assert np.median(np.diff(swept)) == pytest.approx(0.3 * 0.002 / SPS, rel=1e-3)
    jumps = np.sum(abs(np.diff(swept)) > 1e-3)  # a wrap and a new start in each sweep
    assert jumps == pytest.approx(2 * 0.002 * COUNT / SPS, rel=0.05)


def test_a_band_is_flat_and_has_nothing_outside():
    heard = alone("band:60:-0.8:0.3") / 1000
    bins, density = spectrum(heard)
    assert power(heard) == pytest.approx(1, rel=0.03)
    assert sum(density[abs(bins + 0.8) < 0.1]) == pytest.approx(2 / 3, rel=0.06)
    assert sum(density[abs(bins + 0.8) > 0.3 * 0.63]) < 1e-8


def test_pulses_and_spikes_have_their_share_of_the_time():
    pulses = alone("pulses:10:0.2:15")
    assert np.mean(pulses != 0) == pytest.approx(0.2, rel=0.1)
    assert power(pulses[pulses != 0]) == pytest.approx(10, rel=0.03)
    assert np.gcd.reduce(runs(pulses != 0)) == 15 * SPS
    spikes = alone("spikes:40:0.02")
    assert np.mean(spikes != 0) == pytest.approx(0.02 / SPS, rel=0.1)
    assert abs(spikes[spikes != 0]) == pytest.approx(100, rel=1e-5)


def test_an_interferer_comes_and_goes_at_every_antenna_and_through_redraws():
    first, second = alone("fm:0:0.1:duty=0.6:length=100", rx_antennas=2)
    assert np.mean(first != 0) == pytest.approx(0.6, abs=0.07)
    ratio = second[first != 0] / first[first != 0]
    assert np.std(ratio) < 1e-5 and abs(ratio[0]) == pytest.approx(1) and abs(ratio[0] - 1) > 0.01
    assert np.array_equal(first, alone("fm:0:0.1:duty=0.6:length=100", redraw=1000))
    assert not np.array_equal(first, alone("fm:0:0.1:duty=0.6:length=100", seed=8))


def test_phase_noise_has_a_lorentzian_line():
    heard = through(ONES, linewidth=0.01)
    for chips in (1, 10, 30):
        lag = chips * SPS
        assert np.mean(heard[lag:] * heard[:-lag].conj()) == pytest.approx(
            np.exp(-np.pi * 0.01 * chips), abs=0.002 * chips)


def test_drift_is_a_triangle():
    chips = np.arange(2, COUNT + 1) / SPS
    triangle = 1e-6 * 10000 / np.pi * np.arcsin(np.sin(np.pi * chips / 10000))
    assert max(abs(frequency(through(ONES, drift="1e-6:10000")) - triangle)) < 1e-6


def test_each_burst_is_pulled_but_not_after_a_stray_zero():
    burst = np.ones(4000)
    burst[3000] = 0
    heard = through(np.tile(np.r_[np.zeros(100), burst], 3), key_up="-0.02:200").reshape(3, -1)
    pull = -0.02 * np.exp(-np.arange(1, 4000) / SPS / 200)
    for each in heard:
        assert max(abs(np.delete(frequency(each[100:]) - pull, [2999, 3000]))) < 1e-6


@pytest.mark.parametrize("ppm", [-700, 40])
def test_a_clock_error_stretches_time(ppm):
    heard = through(np.exp(2j * np.pi * 0.65 / SPS * np.arange(COUNT)), clock_ppm=ppm)[4000:]
    wanted = np.exp(2j * np.pi * 0.65 / SPS * np.arange(len(heard)) / (1 + 1e-6 * ppm))
    assert power(heard / heard[0] - wanted) < 1e-8


@pytest.mark.parametrize("ppm", [-1000, 1000])
def test_the_clock_makes_up_its_slide_in_silence(ppm):
    burst = np.r_[np.hanning(10000), np.zeros(100)]
    heard = through(np.r_[np.tile(burst, 12), np.zeros(5000)], clock_ppm=ppm).real
    rises = np.flatnonzero(np.diff((heard > 0.5).astype(int)) > 0)
    assert len(rises) == 12 and max(abs(rises - rises[0] - len(burst) * np.arange(12))) <= 2


def test_iq_imbalance_has_the_textbook_image():
    gain, phase = 10 ** (1.5 / 20), np.radians(-4)
    tone = np.exp(2j * np.pi * np.arange(1024) / 8)
    heard = through(tone, iq_imbalance="1.5:-4")
    wanted = tone.real + 1j * gain * (tone.imag * np.cos(phase) - tone.real * np.sin(phase))
    assert heard == pytest.approx(wanted / np.sqrt(power(wanted)), abs=1e-5)
    lines = abs(np.fft.fft(heard)) ** 2
    cross = 2 * gain * np.cos(phase)
    assert lines[128] / lines[-128] == pytest.approx(
        (1 + cross + gain ** 2) / (1 - cross + gain ** 2), rel=1e-3)


@pytest.mark.parametrize("k", [0.5, 6])
@pytest.mark.parametrize("motion", [{"redraw": 1}, {"doppler": 0.01}])
def test_rician_fading_has_its_moments(k, motion):
    gains = through(ONES, sps=1, paths=1, k_factor=k, **motion)
    assert power(gains) == pytest.approx(1, abs=0.05)
    assert power(gains ** 2) / power(gains) ** 2 == pytest.approx(2 - (k / (k + 1)) ** 2, rel=0.04)


def test_fixed_taps_are_a_filter_of_unit_power():
    gains = np.array([1, 0.1j, -10 ** -0.15]) / np.sqrt(1.01 + 10 ** -0.3)
    wanted = np.zeros(100, complex)
    wanted[[0, 3, 66]] = gains
    impulse = np.eye(100)[0]
    assert through(impulse, taps="0:0,1.5:-20:90,33:-3:180") == pytest.approx(wanted, abs=1e-6)
    bins = np.fft.fftfreq(100)
    response = np.fft.fft(through(impulse, taps="0:0,1.3:-20:90,33:-3:180"))
    wanted = np.exp(-2j * np.pi * np.outer(bins, 7 + SPS * np.array([0, 1.3, 33]))) @ gains
    assert max(abs(response - wanted)[abs(bins) < 0.3]) < 2e-3


def test_fading_taps_have_their_mean_powers_and_the_first_has_the_direct_ray():
    heard = through(np.tile(np.eye(8)[0], 8000), sps=1, taps="1:0,5:-10", paths=2, k_factor=1,
                    redraw=8).reshape(-1, 8)
    wanted = [0, 0.5 + 0.5 / 1.1, 0, 0, 0, 0.05 / 1.1, 0, 0]
    assert np.mean(abs(heard) ** 2, 0) == pytest.approx(wanted, rel=0.05)


@pytest.mark.parametrize("keys, message", [
    ({"interference": "band:0:0.45"}, "band reaches 0.55 cycles a chip .* sps=1 holds only 0.5"),
    ({"clock_ppm": 5}, "clock_ppm must be 0 at sps=1"),
    ({"taps": "0:0,4:0", "paths": 8}, "paths must be 0 for fixed taps, or 2"),
    ({"taps": "0:0,4:0", "decay": 1}, "decay must be 0 with taps"),
    ({"taps": "4:0,4:0"}, "taps must each have a longer delay"),
    ({"signal_power": -1}, "power must be"),
    ({"amplifier_backoff": 3}, "a key of the channel"),
])
def test_refusals(keys, message):
    with pytest.raises(ValueError, match=message):
        mccdma.fading_channel(**keys)
