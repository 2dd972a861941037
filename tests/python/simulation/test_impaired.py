# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulations honour the channel's impairments, or refuse them by name."""

import numpy as np
import pytest
from gnuradio import mccdma


def packets(eb_n0, draws=10, first=0, profile="fde", **keys):
    simulation = mccdma.simulation(mccdma.settings(profile, {"sps": 2, **keys}), "per", 8 * 64)
    return simulation.run(eb_n0, 5, first, draws)


@pytest.mark.parametrize("key, mild, severe", [
    ("interference", "fsk:20:0.31,spikes:40", "band:15:0:1.6"),
    ("linewidth", 1e-6, 0.03),
    ("drift", "1e-9", "1e-5:3000"),
    ("key_up", "1e-4", "0.05:2000"),
    ("iq_imbalance", "0.5:3", None),
    ("clock_ppm", -80, None),
    ("dc", 10, None),
    ("taps", "0:0,7.3:-2:120", "0:0,150:0,300:0,450:0,600:0,750:0"),
])
def test_packets_survive_a_little_and_not_a_lot(key, mild, severe):
    assert packets(12, **{key: mild})["packets"][1] == 0
    assert not severe or packets(12, **{key: severe})["packets"][1] >= 8


def test_a_wide_interferer_counts_as_noise_of_its_level():
    """At sps=2, half of its power falls on the chips."""
    settings = mccdma.settings("fde", {"sps": 2})
    chips = mccdma.kernels.transmit(settings, [bytes(64)], 0).size / 2
    for above, snr_db in [(1, 2), (5.5, -2.5)]:
        noisy = packets(snr_db + 10 * np.log10(chips / 512))["packets"][1]
        jammed = packets(np.inf, interference=f"pulses:{above}:duty=1")["packets"][1]
        assert noisy == jammed == (0 if snr_db > 0 else 10)


def test_draws_under_interference_stand_alone():
    keys = {"interference": "chirps:20:0.2:duty=0.7:length=3000", "linewidth": 1e-5}
    whole = packets(5.5, 12, **keys)["packets"][1]
    assert whole == sum(packets(5.5, 1, first, **keys)["packets"][1] for first in range(12))
    assert 0 < whole < 12


def test_feedback_comes_in_time_although_the_front_end_holds_samples_back():
    outcome = packets(20, 3, profile="mimo-sic", power="two-stage", interference="tone:25:0.17")
    assert outcome["open_loop"][1] == outcome["packets"][1] == 0


def test_bit_errors_in_rician_fading():
    """BPSK, by the moment generating function of the SNR."""
    k, snr = 4, 10 ** 0.6 * 256 / 288
    settings = mccdma.paper_settings("fde").changed(
        {"paths": 1, "k_factor": k, "modulation": "bpsk"})
    outcome = mccdma.simulation(settings, "ber", 0).run(6, 1, 0, 8000)
    trials, errors, _ = next(iter(outcome.values()))
    s = snr / np.sin((np.arange(500) + 0.5) / 500 * np.pi / 2) ** 2
    wanted = np.mean((1 + k) / (1 + k + s) * np.exp(-k * s / (1 + k + s))) / 2
    assert errors / trials == pytest.approx(wanted, rel=0.08)


@pytest.mark.parametrize("key, value", [
    ("interference", "spikes:0"), ("linewidth", 1e-6), ("drift", 1e-9), ("key_up", 1e-3),
    ("clock_ppm", 1), ("iq_imbalance", 1), ("dc", 0)])
def test_bit_errors_refuse_what_an_ideal_receiver_cannot_meet(key, value):
    with pytest.raises(ValueError, match=f"^{key} cannot be set for bit errors"):
        mccdma.simulation(mccdma.paper_settings("fde").changed({key: value}), "ber", 0)
