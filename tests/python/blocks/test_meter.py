# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard's readings, on a clock of the test's own."""

import pytest
from gnuradio.mccdma.gui.meter import LinkMeter


def after(numbers, spacing=0.01, first=0):
    """A meter that got those of the packets sent every `spacing` seconds."""
    meter = LinkMeter(2.0)
    for number in numbers:
        meter.add(number * spacing, (first + number) % 65536, 10.0, 100)
    return meter


@pytest.mark.parametrize("first", [0, 65536 - 900])
@pytest.mark.parametrize("step", [1, 2, 10])
def test_loss_is_the_share_of_missing_numbers(step, first):
    reading = after(range(0, 1001, step), first=first).read(10.001)
    assert reading.loss == pytest.approx(1 - 1 / step, abs=0.01)
    assert reading.bits_per_second == pytest.approx(80000 / step, rel=0.01)
    assert reading.snr_db == 10


def test_silence_is_total_loss():
    for reading in after([]).read(0), after(range(100)).read(3.1):
        assert reading.silent and reading.loss == 1 and reading.bits_per_second == 0


def test_an_outage_counts_only_as_far_as_it_is_in_the_window():
    assert after([0, *range(900, 1000)]).read(10).loss == pytest.approx(0.5, abs=0.01)


def test_a_restarted_transmitter_is_no_loss():
    meter = after(range(100))
    meter.add(1.0, 0, 10.0, 100)
    assert meter.read(1.0).loss == 0


def test_a_slow_link_is_not_silent_between_its_packets():
    meter = after(range(4), spacing=5)
    assert meter.read(19).loss == 0
    assert meter.read(31).loss == 1


def test_the_snr_is_the_mean_power_of_the_latest_good_and_bad():
    meter = after(range(100))
    meter.add(4.0, 100, 0.0, 0, failed=True)
    meter.add(5.9, 101, -10.0, 0)
    reading = meter.read(5.9)
    assert reading.snr_db == pytest.approx(-2.596, abs=0.001) and reading.failed == 0.5


def test_the_window_must_be_positive():
    with pytest.raises(ValueError, match="window must be above 0"):
        LinkMeter(0)
