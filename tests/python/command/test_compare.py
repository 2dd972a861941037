# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma compare`, with short packets and little effort."""

from pathlib import Path

import pytest
from gnuradio import mccdma
from gnuradio.mccdma import cli
from gnuradio.mccdma.cli import compare
from gnuradio.mccdma.sweep import traits

QUICK = ("--errors", 4, "--packet-bytes", 16, "--set", "sps=1")


def test_a_second_antenna_is_given_to_all_and_gains_3_db(command):
    Path("two").write_text("rx_antennas = 2\npaths = 30\n")
    one, lent, two = command.json("compare", "fde", "two", *QUICK)["rows"]
    assert [(row["profile"], row["rx_antennas"], row["own_antennas"]) for row in (one, lent, two)
            ] == [("fde", 1, True), ("fde", 2, False), ("two", 2, True)]
    assert (two["white"], two["fading"]) == (lent["white"], lent["fading"])  # the same channel
    assert one["white"]["db"] - two["white"]["db"] == pytest.approx(3, abs=0.7)
    assert one["fading"]["db"] - two["fading"]["db"] > 3  # diversity too

    chips = mccdma.kernels.receive(settings := mccdma.settings("fde", {"sps": 1}),
                                   mccdma.kernels.transmit(settings, [bytes(16)]))[0].samples
    assert one["bits_per_chip"] == pytest.approx(128 / chips)
    # The timed bursts are at the 1% point too, so nearly all arrive.
    assert one["bits_per_second"] / one["samples_per_second"] == pytest.approx(
        128 / (chips + 2 * traits.GAP_CHIPS), rel=0.2)
    for channel, paths in ("white", 0), ("fading", 4):
        loss = mccdma.per(settings, one[channel]["db"], {"paths": paths}, draws=1500, seed=2,
                          packet_bytes=16).rate[0]
        assert 0.002 < loss < 0.04


def test_a_floor_is_never_and_the_envelope_is_constant(command):
    lines = command("compare", "mdmc", *QUICK, "--set", "spacing=60", "--set", "fec=none"
                    ).stdout.decode().splitlines()
    name, antennas, _, _, _, fading, peaks, feedback, *_ = lines[1].split()
    assert (name, antennas, fading, peaks, feedback) == ("mdmc", "1x1", "never", "0.0", "none")
    assert "mdmc 1x1 still loses" in lines[-1] and "in fading" in lines[-1]


def test_the_presets_lead_by_default(monkeypatch):
    measured = []

    def row(_, entry):
        measured.append(entry.name)
        raise KeyboardInterrupt

    monkeypatch.setattr(compare.Meter, "row", row)
    args = cli.parse(["compare"], {})
    assert args.run(args).warnings == ["interrupted after 0 of 15 rows"]
    assert measured == ["fde-lean"]


def test_threads_give_the_same_counts():
    sweep = mccdma.per("fde", 6, {"paths": 4}, errors=20, packet_bytes=16)
    assert compare.run_here(sweep.job, sweep.job.simulation(), 6).points == sweep.points


@pytest.mark.parametrize("profile, changes, expected", [
    ("fde", {}, ("optional", ["equalizer"])), ("fde", {"equalizer": "joint"}, ("used", [])),
    ("mimo-sic", {"power": "constant-ratio", "ratio": 0.9}, ("optional", ["ratio"]))])
def test_feedback_follows_from_the_settings(profile, changes, expected):
    assert traits.feedback(mccdma.settings(profile, changes)) == expected


def test_an_uplink_counts_every_user():
    uplink = mccdma.settings("mc-cdma", {"direction": "uplink", "users": 2, "paths": 2})
    senders = traits.senders_of(uplink, 8 * 20)
    chips = traits.burst_length(senders[0], sps=1)
    assert traits.bits_per_chip(senders) == 2 * 8 * 20 / chips
    packets = mccdma.kernels.receive(uplink, traits.through_channel(senders, 40, 3, seed=1))
    assert len(packets) == 2 * 3


@pytest.mark.parametrize("args, cause", [
    (["fde", "mdmc", "--set", "prefix=16"], "mdmc: "), (["--set", "paths=0"], "paths must be 1"),
    (["fde", "--profile", "absent"], "absent")])
def test_refusals(command, args, cause):
    assert cause in command.refuses("compare", *args)


def test_a_plot_of_a_standard_channel(command):
    assert ".pdf" in command.refuses("compare", "fde", "--plot", "a.gif")
    result = command("compare", "fde", *QUICK, "--plot", "a.pdf", "--set", "delay_profile=epa",
                     "--set", "chip_rate=1e6")
    assert b"the paths of EPA" in result.stdout
    assert b"subnormal" not in result.stderr  # NumPy's warning if the modem changed the FPU's mode
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")
