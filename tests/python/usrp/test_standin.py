# SPDX-License-Identifier: GPL-3.0-or-later
"""The stand-in device against NumPy, since the other tests rest on it."""

import numpy as np
import pytest
from cabled import FREQUENCY, RATE, START, pass_each, pass_samples, refusals, set_time_on_a_pulse

STEP = 1 / 32767
N = np.arange(3000)
TONES = 0.25 * np.exp(2j * np.pi * np.outer([0.01, -0.13], N))


def quiet(standin, **keys):
    return standin.args(**{"noise": -200, "speed": 20, **keys})


def test_mixing_gains_delay_and_settings(standin):
    mix = np.array([[0.5, 0.25j], [-0.5j, 0.75 + 0.25j]])
    args = quiet(standin, mix=mix.ravel().view(float).tolist(), delay=5, loss=44, cable="RX2")
    got = standin.call(pass_samples, args, TONES, 3200, 2, START + 100 / RATE,
                       tx={"gain": 30, "lo_offset": 2e6, "clock": "external"},
                       rx={"gain": 20, "lo_offset": -3e6, "antenna": "RX2"})
    expected = np.pad(10**(6 / 20) * mix @ TONES, [(0, 0), (105, 95)])
    assert got.samples == pytest.approx(expected, abs=3 * STEP)
    assert standin.settings().items() >= {
        "tx1/gain": 30, "tx1/freq": FREQUENCY, "tx1/lo": FREQUENCY + 2e6, "rx0/freq": FREQUENCY,
        "rx0/lo": FREQUENCY - 3e6, "rx1/antenna": "RX2", "clock_source": "external",
        "time_source": "external", "rx0/rate": RATE}.items()


def test_impairments(standin):
    def case(keys=(), samples=TONES[:1], **options):
        return {"args": quiet(standin, **dict(keys)), "samples": samples, "count": 3000, **options}

    cases = [case({"cfo": 500}, tx={"frequency": FREQUENCY + 2000}), case({"delay": 2.5}),
             case({"delay": 1, "echoes": [2.5, 0, 0.5, 6, -0.25, 0]}),
             case(samples=5 * TONES[:1]), case({"noise": -20}, None),
             case(rx={"frequency": FREQUENCY + RATE}), case({"cable": "TX/RX"}),
             case(rx={"antenna": "TX/RX"}), case(start=999)]
    offset, delayed, echoed, clipped, noise, *silent = (
        got.samples[0] for got in standin.call(pass_each, cases))
    phasor = offset / TONES[0]
    assert phasor / phasor[0] == pytest.approx(np.exp(2j * np.pi * 2500 / RATE * N), abs=1e-3)
    steady = slice(20, -20)  # a burst's edges ring
    assert delayed[steady] == pytest.approx(TONES[0, steady] * np.exp(-0.05j * np.pi), abs=1e-3)
    response = np.exp(-0.02j * np.pi * np.array([1, 3.5, 7])) @ [1, 0.5j, -0.25]
    assert echoed[steady] == pytest.approx(TONES[0, steady] * response, abs=1e-3)
    levels = np.rint((5 * TONES[0]).view(float).clip(-1, 1) / STEP)
    assert clipped.view(float) / STEP == pytest.approx(levels, abs=0.01)
    assert np.mean(abs(noise)**2) == pytest.approx(0.01, rel=0.1)
    assert not np.any(silent)
    assert [burst["late"] for burst in standin.bursts()] == [True]


def test_a_capture_plays_to_a_late_listener_who_overflows(standin):
    file = standin.folder / "sent.cf32"
    standin.call(pass_samples, quiet(standin, capture=file), TONES, channels=2)
    args = quiet(standin, play=file, play_channels=2, play_from=700, overflow=1000, lost=50)
    got = standin.call(pass_samples, args, count=2500, channels=2)
    expected = np.hstack([TONES[:, 700:1700], TONES[:, 1750:], np.zeros((2, 250))])
    assert got.samples == pytest.approx(expected, abs=STEP)
    for times in got.times:
        assert [(at, round((sum(when) - START) * RATE)) for at, when in times] == [
            (0, 0), (1000, 1050)]


def test_what_a_b210_refuses(standin):
    antenna, clock, streams = standin.call(refusals, standin.args())
    assert "RX2" in antenna and "sun" in clock and "2 RX with 1 TX" in streams


def test_time_can_be_set_on_a_pulse(standin):
    assert 50 <= standin.call(set_time_on_a_pulse, standin.args(), 50) < 1000
    assert standin.settings()["time_next_pps"] == 50
