# SPDX-License-Identifier: GPL-3.0-or-later
"""Transmitter, USRP Sink, the stand-in device, USRP Source and Receiver."""

import numpy as np
import pytest
from cabled import RATE, START, send_packets

PAYLOADS = [np.random.default_rng(size).bytes(size) for size in (200, 1, 1500, 300, 77)]
PADDING = 128  # samples: 64 chips
DELAY = 17


def send(standin, device=(), **options):
    keys = {"delay": DELAY, "cfo": 1500, "noise": -35, **dict(device)}
    return standin.call(send_packets, standin.args(**keys), PAYLOADS, **options)


def assert_received(result, *missing):
    assert [(packet["sequence"], packet["payload"]) for packet in result.packets] == [
        (index, payload) for index, payload in enumerate(PAYLOADS) if index not in missing]


def assert_on_schedule(result, bursts, rate=RATE):
    """Bursts leave on the sample asked for, and packets are stamped with when they arrived."""
    times = START + np.cumsum([0, *result.lengths[:-1]]) / rate + 0.002 * np.arange(len(PAYLOADS))
    assert all(burst["timed"] for burst in bursts)
    assert [burst["time"] for burst in bursts] == pytest.approx(times, abs=0.51 / rate)
    for packet in result.packets:
        arrival = bursts[packet["sequence"]]["time"] + (PADDING + DELAY) / rate
        assert sum(packet["rx_time"]) == pytest.approx(arrival, abs=1.01 / rate)


@pytest.mark.parametrize("length_tag", ["packet_len", ""])
def test_bursts_reach_the_device_exactly_and_come_back(standin, length_tag):
    capture = standin.folder / "sent.cf32"
    result = send(standin, {"capture": capture}, length_tag=length_tag)
    assert_received(result)
    assert [(b["sob"], b["eob"], b["length"], b["timed"], b["clipped"]) for b in standin.bursts()
            ] == [(True, True, length, False, 0) for length in result.lengths]
    assert np.fromfile(capture, np.complex64) == pytest.approx(result.samples, abs=1 / 32767)
    assert result.events == ["burst_ack"] * len(PAYLOADS)
    assert result.stats["carrier_offset"] == pytest.approx(2 * 1500 / RATE, rel=0.05)
    assert (result.stats["overflows"], result.diagnosis) == (0, "")


@pytest.mark.parametrize("channels, length_tag", [(1, "packet_len"), (1, ""), (2, "packet_len")])
def test_timed_bursts_keep_their_times(standin, channels, length_tag):
    result = send(standin, channels=channels, length_tag=length_tag, timed=True)
    assert_received(result)
    assert [burst["length"] for burst in standin.bursts()] == result.lengths
    assert_on_schedule(result, standin.bursts())
    assert result.events == ["burst_ack"] * len(PAYLOADS) * channels


def test_the_second_channel_alone_carries_the_link(standin):
    assert_received(send(standin, {"mix": [0, 0, 0, 0, 0, 0.4, 0.3, 0]}, channels=2, timed=True))


@pytest.mark.parametrize("channels", [1, 2])
def test_an_overflow_costs_only_the_broken_frame(standin, channels):
    faults = {"overflow_burst": 2, "fault_at": 3000, "lost": 1001}
    result = send(standin, faults, channels=channels, timed=True)
    assert_received(result, 2)
    assert (result.stats["overflows"], result.stats["lost_samples"]) == (1, 1001)
    assert_on_schedule(result, standin.bursts())


def test_a_late_burst_and_an_underflow_are_reported_and_cost_one_packet_each(standin):
    result = send(standin, {"late": 1, "underflow": 2, "fault_at": 3000}, timed=True)
    assert_received(result, 1, 2)
    assert result.events == ["burst_ack", "time_error", "underflow"] + ["burst_ack"] * 3
    assert_on_schedule(result, standin.bursts())


def test_times_follow_a_substituted_rate(standin):
    result = send(standin, {"master_clock_rate": 32e6}, rate=3e6, timed=True)
    assert result.rate == pytest.approx(32e6 / 11)
    assert_received(result)
    assert_on_schedule(result, standin.bursts(), 32e6 / 11)
