# SPDX-License-Identifier: GPL-3.0-or-later
"""The Monte Carlo engine against closed forms, and its promises about draws."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import mccdma

PREFIX_SHARE = 256 / 288


def ber(message_bits=0, theory=False, **overrides):
    settings = mccdma.paper_settings("fde").changed(overrides)
    return mccdma.simulation(settings, "ber", message_bits, theory=theory)


def per(packet_bytes=64, **overrides):
    return mccdma.simulation(mccdma.settings("fde", {"sps": 1, **overrides}), "per",
                             8 * packet_bytes)


def rate(tally):
    return tally[1] / tally[0]


def assert_near(tally, draws, expected):
    """Within four standard errors, taken from the spread between draws."""
    trials, errors, squares = tally
    deviation = math.sqrt(squares - errors**2 / draws) / trials
    assert deviation < 0.1 * expected
    assert errors / trials == pytest.approx(expected, abs=4 * deviation)


def q(x):
    return math.erfc(x / math.sqrt(2)) / 2


def diversity(snr, branches):
    """Proakis: BPSK with maximal-ratio combining, at a mean `snr` per branch."""
    p = (1 - math.sqrt(snr / (1 + snr))) / 2
    return p**branches * sum(math.comb(branches - 1 + k, k) * (1 - p)**k for k in range(branches))


@pytest.mark.parametrize("modulation, bits", [("bpsk", 1), ("qpsk", 2)])
@pytest.mark.parametrize("codes", [16, 256])
def test_awgn(modulation, bits, codes):
    outcome = ber(paths=0, modulation=modulation, codes=codes, theory=True).run(4, 1, 0, 2000)
    expected = q(math.sqrt(2 * 10**0.4 * PREFIX_SHARE))
    assert list(outcome) == ["bits", "symbols", "conditional", "bound"]
    assert outcome["bits"][0] == 2000 * codes * bits
    assert_near(outcome["bits"], 2000, expected)
    assert_near(outcome["symbols"], 2000, 1 - (1 - expected)**bits)
    assert rate(outcome["conditional"]) == pytest.approx(expected, rel=1e-3)


def test_16qam_symbols_in_awgn():
    per_axis = 1.5 * q(math.sqrt(0.8 * 10**0.8 * PREFIX_SHARE))
    outcome = ber(paths=0, modulation="16qam").run(8, 1, 0, 1000)
    assert_near(outcome["symbols"], 1000, 1 - (1 - per_axis)**2)


@pytest.mark.parametrize("antennas", [1, 2, 4])
def test_flat_rayleigh_with_diversity(antennas):
    outcome = ber(paths=1, rx_antennas=antennas).run(2, 1, 0, 10000)
    assert_near(outcome["bits"], 10000, diversity(10**0.2 * PREFIX_SHARE, antennas))


def test_estimation_error_has_its_closed_form_floor():
    outcome = ber(paths=1, modulation="bpsk", nmse=0.2, theory=True).run(math.inf, 1, 0, 10000)
    assert_near(outcome["bits"], 10000, (1 - 1 / math.sqrt(1.2)) / 2)
    assert "conditional" not in outcome


def test_the_detector_follows_a_moving_channel():
    """A unit of 4 blocks turns little at this Doppler, so flat fading's closed form holds."""
    outcome = ber(paths=1, doppler=1e-5, spreading_factor=1024, codes=64).run(6, 1, 0, 4000)
    assert_near(outcome["bits"], 4000, diversity(10**0.6 * PREFIX_SHARE, 1))
    assert rate(ber(doppler=1e-3).run(math.inf, 1, 0, 200)["bits"]) > 0.01


def test_echoes_beyond_the_prefix_interfere():
    assert ber().run(60, 1, 0, 300)["bits"][1] == 0
    short, long = (rate(ber(**keys).run(60, 1, 0, 300)["bits"])
                   for keys in ({"prefix": 0}, {"spacing": 8}))
    assert 1e-4 < short < long
    assert 0.1 < long < 0.4


def test_fractional_delays_are_known_to_the_detector():
    outcome = ber(delays="fractional", theory=True).run(8, 1, 0, 2000)
    assert rate(outcome["bits"]) == pytest.approx(rate(outcome["conditional"]), rel=0.02)


def test_theory_leaves_the_counts_alone():
    plain, both = (ber(theory=theory).run(8, 1, 0, 3000) for theory in (False, True))
    assert plain == {name: both[name] for name in ("bits", "symbols")}
    assert rate(both["conditional"]) == pytest.approx(rate(plain["bits"]), rel=0.02)


@pytest.mark.parametrize("codes", [3, 256])
def test_eb_counts_the_code_rate_but_not_padding(codes):
    """IT++'s log-MAP decoder loses 0.19 of these frames at 1 dB."""
    engine = ber(fec="turbo", decoder="log-map", paths=0, prefix=0, codes=codes)
    outcome = engine.run(1, 1, 0, 150)
    assert list(outcome) == ["bits", "frames"]
    assert (outcome["bits"][0], outcome["frames"][0]) == (150 * 1018, 150)
    assert 0.08 < rate(outcome["frames"]) < 0.35


def test_a_codeword_meets_a_new_channel_in_each_block():
    """On one flat Rayleigh channel, 14% of frames would be lost at this level."""
    engine = ber(fec="turbo", paths=1, codes=16)
    assert rate(engine.run(10, 1, 0, 100)["frames"]) < 0.02


@pytest.mark.parametrize("make, x", [
    (lambda: ber(), 6),
    (lambda: ber(prefix=4, doppler=1e-4, nmse=0.1, delays="fractional", rx_antennas=2), 6),
    (lambda: ber(equalizer="joint", cancellations=2), 4),
    (lambda: ber(200, fec="turbo"), 2),
    (lambda: per(paths=8), 6),
    (lambda: per(paths=4, sps=2, rx_antennas=2), 2),
    (lambda: per(paths=8, equalizer="joint", doppler=1e-5, feedback_delay=1,
                 feedback_loss=0.2), 6),
])
def test_a_draw_depends_on_its_number_alone(make, x):
    count = 24
    whole = make().run(x, 7, 100, count)
    assert 0 < rate(next(iter(whole.values()))) < 1
    engine = make()
    parts = []
    for draw in np.random.default_rng(1).permutation(count):
        engine.run(x + 20, 8, draw, 1)
        parts.append(engine.run(x, 7, 100 + draw, 1))
    assert whole == {name: tuple(np.sum([part[name] for part in parts], 0)) for name in whole}


def test_seeds_differ_and_threads_may_share_an_object():
    engine = ber()
    alone = [engine.run(6, seed, 0, 500) for seed in range(4)]
    assert len({outcome["bits"] for outcome in alone}) == 4
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda seed: engine.run(6, seed, 0, 500), range(4))) == alone


@pytest.mark.parametrize("overrides", [{}, {"sps": 4, "paths": 3}, {"rx_antennas": 2, "paths": 8}])
def test_no_packet_is_lost_without_noise(overrides):
    assert per(**overrides).run(math.inf, 1, 0, 20)["packets"] == (20, 0, 0)


@pytest.mark.parametrize("sps", [1, 2])
def test_packet_energy_counts_the_whole_burst(sps):
    """Uncoded QPSK loses 1 - (1 - Q)^bits, at the share of the energy that reaches the payload."""
    settings = mccdma.settings("fde", {"fec": "none", "sps": sps})
    ideal = 1 - (1 - q(math.sqrt(2 * 10**0.95 * PREFIX_SHARE)))**16384
    engine = mccdma.simulation(settings, "per", 16384)
    assert rate(engine.run(9.5, 1, 0, 100)["packets"]) > ideal + 0.1
    assert rate(engine.run(11.5, 1, 0, 100)["packets"]) < ideal


def test_lost_packets_are_put_down_to_a_stage():
    engine = per()
    deaf, weak = (engine.run(x, 1, 0, 40) for x in (-20, 2))
    assert deaf["packets"][1] == deaf["missed_preambles"][1] == 40
    assert weak["crc_failures"][1] > 10
    assert weak["packets"][1] == sum(tally[1] for tally in list(weak.values())[1:])
    assert weak["undetected"][1] == 0


@pytest.mark.parametrize("overrides, open_loop", [
    ({}, 0),
    ({"feedback_delay": 3}, 0),
    ({"feedback_delay": 3, "feedback_age": 4}, 0),
    ({"feedback_delay": 3, "feedback_age": 3}, 1),
    ({"feedback_loss": 1}, 1),
])
def test_feedback_closes_the_loop_if_it_arrives_in_time(overrides, open_loop):
    outcome = per(equalizer="joint", paths=8, codes=16, **overrides).run(25, 1, 0, 4)
    assert rate(outcome["open_loop"]) == open_loop
    assert outcome["packets"][1] == 0


@pytest.mark.parametrize("x", [math.nan, -math.inf, 1e9, -500])
def test_absurd_levels_are_refused(x):
    for engine in (ber(), per()):
        with pytest.raises(ValueError, match="x must be"):
            engine.run(x, 1, 0, 1)


@pytest.mark.parametrize("attempt, message", [
    (lambda: mccdma.paper_settings("fed"), "unknown profile"),
    (lambda: mccdma.simulation(mccdma.settings(), "ser"), "ber, per"),
    (lambda: mccdma.simulation(mccdma.settings(), "per", 12), "whole bytes"),
    (lambda: per(8193), "8192"),
    (lambda: per(8192, codes=1, sps=32), "lower sps"),
    (lambda: ber(200000, fec="turbo"), "message_bits"),
    (lambda: ber(-1), "negative"),
    (lambda: ber(codes=512), "codes"),
    (lambda: ber().run(0, 1, 2**64 - 1, 2), "numbered"),
])
def test_bad_requests_name_their_cause(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
