# SPDX-License-Identifier: GPL-3.0-or-later
"""Each command honours a key of the simulated channel, or says that it cannot."""

from pathlib import Path

import pytest


def test_loopback_honours_them(command):
    Path("profile").write_text("paths = 3\ndecay = 0.5\ndoppler = 1e-3\n")
    report = command.json("loopback", "-", "--profile", "profile", "--set", "spacing=2",
                          "--set", "carrier-offset=0.001", "--doppler", 1e-6, input=b"data")
    assert report["channel"] == {"snr_db": 25, "carrier_offset": 0.001, "clock_ppm": 20, "paths": 3,
                                 "doppler": 1e-6, "decay": 0.5, "spacing": 2}
    assert report["carrier_offset"] == pytest.approx(0.001, abs=1e-4)


@pytest.mark.parametrize("words, cause", [
    ("loopback --set nmse=0.1", "cannot model nmse"),
    ("ber fde --at 3 --set interference=tone:0:0.1", "interference cannot be set for bit errors"),
    ("loopback --set paths=65", "at most 64"),
    ("tx - -o rec --set paths=2", "paths describes a simulated channel"),
    ("rx rec --set doppler=0", "doppler describes a simulated channel"),
])
def test_refusals(command, words, cause):
    assert cause in command.refuses(*words.split())


def test_loopback_takes_the_librarys_model_for_impairments(command):
    Path("data").write_bytes(bytes(range(256)) * 16)
    report = command.json("loopback", "data", "--snr", 12, "--clock-ppm=-50",
                          "--set", "taps=0:0,5.5:-6", "--set", "interference=tone:40:0.0004")
    assert report["complete"] and report["channel"]["taps"] == "0:0,5.5:-6"
    assert report["snr_db"] == pytest.approx(12, abs=1.5)
    command.json("loopback", "data", "--set", "interference=band:10:0:1.5", status=1)


def test_recordings_leave_them_out(command):
    Path("profile").write_text("paths = 3\n")
    command("tx", "-", "-o", "rec", "--profile", "profile", input=b"data")
    stored = Path("rec.sigmf-meta").read_text()
    assert "spreading_factor" in stored and "paths" not in stored


def test_loopback_goes_through_the_amplifier(command):
    """The SNR is against the power that leaves it, here 20 dB under the transmitter's."""
    Path("data").write_bytes(bytes(range(256)) * 4)
    saturated = ("loopback", "data", "--paths", "0", "--set", "amplifier_backoff=-20")
    report = command.json(*saturated, "--snr", "10", "--set", "codes=16")
    assert report["complete"] and 0 < report["amplifier"]["output_backoff_db"] < 0.2
    report = command.json(*saturated, "--set", "modulation=16qam", "--set", "fec=none", status=1)
    assert report["packets_ok"] == 0
