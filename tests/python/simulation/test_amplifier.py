# SPDX-License-Identifier: GPL-3.0-or-later
"""The amplifier model and the peak-to-average measurement, against closed forms and NumPy."""

import math

import numpy as np
import pytest
from gnuradio import blocks, gr, mccdma
from gnuradio.mccdma import kernels


def gaussian(count):
    return np.random.default_rng(1).normal(0, np.sqrt(0.5), 2 * count).view(complex)


def rapp(samples, saturation_db, p):
    return samples / (1 + (abs(samples) / 10 ** (saturation_db / 20)) ** (2 * p)) ** (0.5 / p)


@pytest.mark.parametrize("saturation_db, p", [(0, 0.5), (-9, 2), (4.5, 3.3), (-40, 10)])
def test_rapp_formula(saturation_db, p):
    samples = np.append(gaussian(999), 0).reshape(4, -1)
    np.testing.assert_allclose(kernels.amplify(samples, saturation_db, p),
                               rapp(samples, saturation_db, p), rtol=2e-6)


def test_extremes_neither_overflow_nor_pass_saturation():
    samples = np.array([0, 1e-30, 0.5j, 1, -2, 3e38j], np.complex64)
    for p in (1000, math.inf):
        np.testing.assert_allclose(kernels.amplify(samples, 0, p), [0, 1e-30, 0.5j, 1, -1, 1j],
                                   rtol=0.4 / p + 1e-6)
    assert (kernels.amplify(samples, math.inf) == samples).all()


@pytest.mark.parametrize("arguments, words", [
    ((math.nan, 2), "saturation_db"), ((-math.inf, 2), "saturation_db"),
    ((0, 0.4), "smoothness"), ((0, math.nan), "smoothness")])
def test_bad_amplifiers_are_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        kernels.amplify([1], *arguments)
    with pytest.raises(ValueError, match=words):
        mccdma.amplifier(*arguments)


def test_the_block_follows_its_settings_and_setters():
    changed = mccdma.amplifier()
    changed.set_saturation_db(-7)
    changed.set_smoothness(3)
    with pytest.raises(ValueError, match="smoothness"):
        changed.set_smoothness(0)
    keys = {"backoff": 9, "amplifier_backoff": 2, "amplifier_smoothness": 3}
    for block in (changed, mccdma.amplifier(mccdma.settings("fde", keys))):
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        graph.connect(blocks.vector_source_c(gaussian(20000)), block, sink)
        graph.run()
        np.testing.assert_allclose(sink.data(), rapp(gaussian(20000), -7, 3), rtol=2e-6)


def test_many_codes_have_a_rayleigh_envelope():
    """Long packets, so that the preamble and pilots are a few percent of the samples."""
    settings = mccdma.settings("fde", {"sps": 1, "backoff": 30, "pilot_interval": 65536})
    envelope = kernels.envelope(settings, 8192, 8)
    assert envelope.power_db == pytest.approx(-30, abs=0.02)
    assert envelope.output_backoff_db == math.inf
    for share in (0.1, 0.01, 0.001):
        assert envelope.level(share) == pytest.approx(10 * np.log10(-np.log(share)), abs=0.15)

    # An ideal limiter at g times the mean power leaves 1 - exp(-g) of a Gaussian signal's.
    limited = kernels.envelope(
        settings.changed({"amplifier_backoff": 3, "amplifier_smoothness": 1000}), 8192, 2)
    assert limited.power_db == pytest.approx(-30 + 10 * np.log10(1 - np.exp(-10**0.3)), abs=0.04)
    assert limited.peak_db == pytest.approx(limited.output_backoff_db, abs=1e-3)


@pytest.mark.parametrize("profile", mccdma.profiles())
def test_distribution_agrees_with_numpy_on_other_bursts(profile):
    settings = mccdma.settings(profile, {"sps": 4})
    rng = np.random.default_rng(2)
    bursts = np.array([kernels.transmit(settings, [rng.bytes(256)], gap=0) for _ in range(20)])
    chips = kernels.transmit(settings.changed({"sps": 1}), [bytes(256)], gap=0).shape[-1]
    ramp = (bursts.shape[-1] - 4 * chips) // 2
    power = abs(bursts[..., ramp:-ramp].astype(complex)) ** 2
    envelope = kernels.envelope(settings, bursts=20)
    assert envelope.samples == power.size
    for share in (0.2, 0.01):
        expected = 10 * np.log10(np.quantile(power, 1 - share) / power.mean())
        assert envelope.level(share) == pytest.approx(expected, abs=0.15)
    assert envelope.level(0) == pytest.approx(envelope.peak_db, abs=0.021)


def test_a_constant_envelope_never_exceeds_its_mean():
    envelope = kernels.envelope(mccdma.settings("mdmc", {"sps": 1}), bursts=5)
    assert envelope.peak_db < 1e-5 and not envelope.exceeded.any() and envelope.level(0) == 0


def test_bad_measurements_are_refused():
    for options, words in [({"packet_bytes": 8193}, "1 to 8192"), ({"bursts": 0}, "bursts"),
                           ({"bursts": -1}, "bursts")]:
        with pytest.raises(ValueError, match=words):
            kernels.envelope(mccdma.settings(), **options)
    with pytest.raises(ValueError, match="share"):
        kernels.envelope(mccdma.settings(), bursts=1).level(2)
    with pytest.raises(ValueError, match="amplifier_backoff"):
        mccdma.ber("fde", [0], {"amplifier_backoff": 3}, draws=1)


def lost(profile, eb_n0, **keys):
    """252 bytes and the CRC fill whole units, so that no bit is repeated."""
    return mccdma.per(profile, [eb_n0], keys, draws=16, packet_bytes=252, workers=1).errors[0]


def test_saturation_destroys_dense_uncoded_packets():
    dense = {"modulation": "16qam", "fec": "none"}
    assert lost("fde", 40, amplifier_backoff=15, **dense) == 0
    assert lost("fde", 40, amplifier_backoff=0, **dense) == 16


def test_a_constant_envelope_loses_the_same_packets_when_saturated():
    """The amplifier only scales it, and Eb/N0 counts the energy that leaves the amplifier."""
    at = np.arange(8, 13)
    linear, saturated = (
        mccdma.per("mdmc", at, {"sps": 1, "amplifier_backoff": backoff}, draws=8, packet_bytes=32,
                   workers=1).errors for backoff in ("linear", -20))
    assert 0 < linear.sum() < 8 * at.size
    assert abs(linear - saturated).sum() <= 1


def test_the_figures_show_lower_peaks_and_less_leakage():
    from gnuradio.mccdma.figures import envelope
    rng = np.random.default_rng(1)
    levels = {series.label: series.measures["dB at 0.001"]
              for series in envelope.peaks(rng, 0.01)[0].series}
    assert levels["mdmc, chips"] == 0
    assert levels["mdmc, roll-off 0.25"] < levels["16 plain codes, roll-off 0.25"] - 3

    precoded, plain = envelope.leakage(rng, 0.05)[1].series
    assert (np.interp(plain.x[10:17], precoded.x, precoded.y) < plain.y[10:17] - 3).all()
    measured = kernels.envelope(envelope.signals()["mdmc"].changed({"amplifier_backoff": 0}),
                                bursts=2)
    assert precoded.x[10] == pytest.approx(measured.output_backoff_db, abs=0.1)
