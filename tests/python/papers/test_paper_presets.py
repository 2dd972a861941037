# SPDX-License-Identifier: GPL-3.0-or-later
"""The presets that put a paper on air, and presets in the simulator."""

import pytest
from gnuradio import mccdma
from gnuradio.mccdma import cli

PROPOSED = {"fde": {"equalizer": "joint"}, "mc-cdma": {"power": "equal-ber", "slot": "640"},
            "mimo-sic": {"power": "two-stage"}}


def run(*words):
    args = cli.parse([str(word) for word in words], {})
    return args.run(args)


def changes(settings, usual):
    return {key: value for key, value in settings.to_dict().items() if usual.get(key) != value}


@pytest.mark.parametrize("scheme", ["fde", "mdmc", "mc-cdma", "mimo-sic", "code-select"])
def test_a_paper_on_air_is_the_one_simulated(scheme, tmp_path):
    preset = f"{scheme}-paper"
    differences = changes(mccdma.settings(preset), mccdma.paper_settings(scheme))
    of_the_air = {"fec", "sps", "delay_spread", "users", "power_cap", "paths", "spacing", "delays",
                  "decay", "rms_delay", *["rx_antennas"] * (scheme == "mdmc")}
    assert {key: value for key, value in differences.items() if key not in of_the_air} == {
        "retries": "0", **PROPOSED.get(scheme, {})}
    (tmp_path / "file").write_bytes(bytes(range(4)))
    assert run("loopback", tmp_path / "file", "--profile", preset, "--packet-bytes", 4).complete


@pytest.mark.parametrize("preset", mccdma.presets())
def test_the_simulator_keeps_the_keys_of_a_preset(preset):
    scheme = mccdma.settings(preset).get("scheme")
    own = changes(mccdma.settings(preset), mccdma.settings(scheme))
    assert mccdma.paper_settings(preset).check().to_dict() == {
        **mccdma.paper_settings(scheme).to_dict(), **own}


def test_ber_runs_a_preset(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    common = ["--at", 4, "--draws", 32, "--set", "codes=16", "--threads", 1]
    preset, keys, plain = (run("ber", *words, *common).fields["points"] for words in (
        ["fde-paper"], ["fde", "--set", "equalizer=joint"], ["fde"]))
    assert preset == keys != plain
