# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks' descriptions for GNU Radio Companion."""

import re
import shutil
import sys

import pytest
import yaml
from companion import ROOT, execute, grc_files, grcc, python
from gnuradio import mccdma

SCHEMES = [name for name in mccdma.profiles() if mccdma.settings(name).get("scheme") == name]


def flowgraph(path, rows, links=()):
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    options = {"id": path.stem, "generate_options": "no_gui", "run_options": "run"}
    path.write_text(yaml.safe_dump({
        "options": {"parameters": options, "states": states},
        "blocks": [dict(name=n, id=i, parameters=p, states=states) for n, i, p in rows],
        "connections": [link.split() for link in links],
        "metadata": {"file_format": 1},
    }))
    return path


def test_bad_values_are_flagged_before_the_run(tmp_path):
    cases = [
        ("variable_mccdma_fde_profile", {"codes": "300"}, "codes must be"),
        ("variable_mccdma_fde_profile", {"code_rate": "'1/4'"}, "1/4"),
        ("variable_mccdma_profile", {"overrides": "{'colour': 1}"}, "colour"),
        ("mccdma_transmitter", {"padding": "-1"}, "padding cannot"),
        ("mccdma_spreader", {"codes": "17"}, "codes <= spreading_factor"),
        ("mccdma_despreader", {"spreading_factor": "24"}, "spreading_factor in"),
        ("mccdma_fec_encoder", {"code_rate": "1/4"}, "code_rate != '1/4'"),
        ("mccdma_fec_decoder", {"iterations": "0"}, "1 <= iterations"),
        ("mccdma_prefix_adder", {"prefix": "300"}, "prefix <= block"),
        ("mccdma_fde_equalizer", {"rx_antennas": "2", "channel": "[1]"}, "len(channel)"),
        ("variable_mccdma_mdmc_profile", {"delay_spread": "8"}, "delay_spread must be"),
        ("mccdma_mdmc_precoder", {"scrambling": "-1"}, "scrambling >= 0"),
        ("mccdma_rake_combiner", {"delay_spread": "257"}, "delay_spread <= 256"),
        ("mccdma_mdmc_decoder", {"rx_antennas": "9"}, "rx_antennas <= 8"),
        ("variable_mccdma_mc_cdma_profile", {"users": "2", "rates": "'9,8'"}, "add up to"),
        ("mccdma_mc_cdma_modulator", {"user": "1"}, "user < len(rates)"),
        ("mccdma_mc_cdma_demodulator", {"rates": "[9, 8]"}, "sum(rates) <= subcarriers"),
        ("mccdma_sic_detector", {"powers": "[1, 2]"}, "len(powers)"),
        ("mccdma_power_control", {"power": "optimal"}, "detector == 'zf-sic'"),
        ("variable_mccdma_mimo_sic_profile", {"codes": "33"}, "codes must be"),
        ("mccdma_mimo_spreader", {"powers": "[1, 2]"}, "len(powers)"),
        ("mccdma_power_allocator", {"ratio": "0.5"}, "power == 'constant-ratio'"),
        ("mccdma_two_stage_sic_detector", {"rx_antennas": "1", "delay_spread": "0"},
         ">= tx_antennas"),
        ("variable_mccdma_code_select_profile", {"spreading_factor": "16"}, "spreading_factor"),
        ("mccdma_code_select_spreader", {"user": "16"}, "user + 1"),
        ("mccdma_code_select_detector", {"user": "2", "users": "2"}, "user < users"),
        ("mccdma_fading_channel", {"correlation": "2"}, "correlation must be"),
        ("mccdma_demapper", {"noise": "-1"}, "noise >= 0"),
        ("mccdma_dashboard", {"sample_rate": "1", "window": "0"}, "window must"),
    ]
    rows = [(f"bad{n}", block, values) for n, (block, values, _) in enumerate(cases)]
    done = execute(sys.executable, shutil.which("grcc"), "-o", tmp_path,
                   flowgraph(tmp_path / "bad.grc", rows), **grc_files(tmp_path))
    assert done.returncode != 0
    reports = re.split(r"Block - |Param - .*\n\t", done.stdout + done.stderr)
    for n, (_, _, cause) in enumerate(cases):
        assert any(re.match(f"bad{n}[ :]", text) and cause in text for text in reports), reports


def test_one_mistake_gives_one_message_at_its_field(tmp_path):
    """The blocks that use the profile stay valid, and keep their ports."""
    cases = [
        ("mimo_sic_profile", {"code_rate": "'1/4'"}, "code_rate", "with fec=turbo, not 1/4"),
        ("mimo_sic_profile", {"sps": "33"}, "sps", "from 1 to 32"),
        ("mimo_sic_profile", {"codes": "33"}, "codes", "at most spreading_factor"),
        ("profile", {"profile": "mimo-sic", "overrides": "{'colour': 1}"}, "overrides", "colour"),
    ]
    rows, links = [("lost", "variable_mccdma_profile", {"profile": "fdee"})], []
    for n, (block, values, _, _) in enumerate(cases):
        rows += [(f"bad{n}", f"variable_mccdma_{block}", values),
                 (f"source{n}", "blocks_null_source", {"type": "byte"}),
                 (f"tx{n}", "mccdma_transmitter", {"settings": f"bad{n}", "input": "stream"}),
                 (f"rx{n}", "mccdma_receiver", {"settings": f"bad{n}"})]
        links += [f"source{n} 0 tx{n} 0", f"tx{n} 0 rx{n} 0", f"tx{n} 1 rx{n} 1"]
    done = execute(sys.executable, shutil.which("grcc"), "-o", tmp_path,
                   flowgraph(tmp_path / "bad.grc", rows, links), **grc_files(tmp_path))
    printed = done.stdout + done.stderr
    assert done.returncode != 0 and "Traceback" not in printed, printed
    places = re.findall(r"Param - .*\((\w+)\):$", printed, re.M)
    assert sorted(places) == sorted(["profile", *(case[2] for case in cases)]), printed
    assert f"{len(places)} errors from flowgraph" in printed
    assert all(case[3] in printed for case in cases), printed


@pytest.mark.parametrize("profile", SCHEMES)
def test_profile_block_agrees_with_the_library(profile):
    path = ROOT / f"grc/variable_mccdma_{profile.replace('-', '_')}_profile.block.yml"
    block = yaml.safe_load(path.read_text())
    fields = {field["id"]: field for field in block["parameters"]}
    layout = yaml.safe_load((ROOT / "tools/settings_layout.yml").read_text())["schemes"]
    built_in = mccdma.settings(profile)
    for entry in built_in.info():
        key = entry["key"]
        if entry["channel"]:
            assert key not in fields
            continue
        if key not in fields:
            assert key in layout.get(profile, {}).get("without", []) or entry["choices"] == [
                entry["initial"]]
            continue
        shown = built_in.changed({key: str(fields[key]["default"]).strip("'")})
        assert shown.to_dict() == built_in.to_dict()
        options = fields[key].get("options", [])
        assert [word.strip("'") for word in options if isinstance(word, str)] == entry["choices"]
        for option in options:
            built_in.changed({key: str(option).strip("'")})
        assert ("${" + key + "}" in block["templates"]["callbacks"][0]) == entry["live"]


def test_callbacks_reach_the_blocks(tmp_path):
    """Variables change a profile's live keys, and the Transmitter follows."""
    rows = [
        ("codes", "variable", {"value": "16"}),
        ("modulation", "variable", {"value": "'qpsk'"}),
        ("profile", "variable_mccdma_fde_profile", {"codes": "codes", "modulation": "modulation"}),
        ("diversity", "variable_mccdma_profile", {"overrides": "{'rx_antennas': 2}"}),
        ("source", "blocks_vector_source_x", {"type": "byte", "vector": "[1]", "repeat": "False"}),
        ("tx", "mccdma_transmitter", {"settings": "profile", "input": "stream"}),
        ("rx", "mccdma_receiver", {"settings": "diversity"}),
        ("store", "blocks_message_debug", {}),
        ("before", "snippet", {
            "section": "main_after_init", "code": "self.set_codes(5); self.set_modulation('bpsk')",
        }),
        ("after", "snippet", {
            "section": "main_after_stop", "code": "print(self.store.get_message(0))",
        }),
    ]
    links = ["source 0 tx 0", "tx 0 rx 0", "tx 0 rx 1", "rx pdus store store"]
    printed = python(grcc(flowgraph(tmp_path / "live.grc", rows, links), tmp_path))
    assert "(codes . 5)" in printed and "(modulation . bpsk)" in printed


def test_the_fading_channel_takes_every_field():
    """A new key of the channel becomes a field, unless tools/settings_layout.yml leaves it out."""
    block = yaml.safe_load((ROOT / "grc/mccdma_fading_channel.block.yml").read_text())
    mccdma.fading_channel(**{
        field["id"]: field["default"].strip("'") if "options" in field else field["default"]
        for field in block["parameters"]})
