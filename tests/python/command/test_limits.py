# SPDX-License-Identifier: GPL-3.0-or-later
"""Past a limit comes a refusal, and the memory is never taken."""

import argparse
import json
import resource
from pathlib import Path

import pytest
from gnuradio import mccdma
from gnuradio.mccdma import cli
from gnuradio.mccdma.cli import options

TOO_MUCH = {"sps": "32", "preamble": "1024", "rx_antennas": "8"}


def three_gigabytes():
    resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))


@pytest.mark.parametrize("profile", mccdma.profiles())
def test_every_key_is_refused_just_past_its_range(profile):
    settings = mccdma.settings(profile)
    for entry in settings.info():
        if entry["maximum"] is not None:
            # A rate only scales delays, which have a limit of their own.
            assert entry["maximum"] <= (1e8 if entry["key"] == "chip_rate" else 1e6)
            for value in (entry["minimum"] - 1, entry["maximum"] + 1):
                with pytest.raises(ValueError, match=f"{entry['key']} must be .*from"):
                    settings.set(entry["key"], value)


@pytest.mark.parametrize("line", [
    "ber fde --at 0 --threads 1025", "ber fde --at 0 --draws 1e16", "ber fde --at 0:1000",
    "ber fde --at 0:999,0:999", "per --at 0 --packet-bytes 8193", "loopback --paths 65",
    f"loopback --seed {2**64}", "tx x --padding 1000001", "tx x --repeat 1000000001",
    "rx --duration inf", "rx --chip-rate 1e13", "reproduce --depth 1e7", "compare --errors 1",
])
def test_options_are_refused_as_they_are_read(line):
    option = [word for word in line.split() if word.startswith("--")][-1]
    with pytest.raises(ValueError, match=rf"{option}: .*(from \S+ to \d|at most 1000)"):
        cli.parse(line.split(), {})


def test_a_recording_cannot_ask_for_gigabytes(command, recorded):
    path = Path("rec.sigmf-meta")
    meta = json.loads(path.read_text())
    meta["global"]["mccdma:settings"] |= TOO_MUCH
    meta["global"]["core:num_channels"] = 8
    path.write_text(json.dumps(meta))
    line = command.refuses("rx", "rec", preexec_fn=three_gigabytes)
    assert "over the limit of 2048" in line and "sps" in line


@pytest.mark.parametrize("profile, cause", [
    ({"scheme": "/etc/passwd"}, "unknown profile"),
    ({"sps": "2\nfec = none"}, "line break"),
    ({"#sps": "4"}, "a #"),
])
def test_a_recordings_profile_holds_only_settings(profile, cause):
    with pytest.raises(ValueError, match=f"the recording's profile: .*{cause}"):
        options.load_settings(argparse.Namespace(profile=None, set=[]), profile)


def test_options_take_what_profiles_take():
    args = cli.parse(["ber", "FDE", "--at", "0", "--profile", " Fde", "--set",
                      "'Code Rate'\u00a0=\t\u201c3/4\u201d", "--set", "RMS-Delay = 2"], {})
    assert options.load_settings(args).get("code_rate") == "3/4"
    assert options.channel_keys_set(args) == ["rms_delay"]
