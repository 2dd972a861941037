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


def compile_in_vain(folder, rows, links=()):
    """What grcc prints of a flowgraph that it must refuse."""
    done = execute(sys.executable, shutil.which("grcc"), "-o", folder,
                   flowgraph(folder / "bad.grc", rows, links), **grc_files(folder))
    printed = done.stdout + done.stderr
    assert done.returncode != 0 and "Traceback" not in printed, printed
    return printed


def test_bad_values_are_flagged_before_the_run(tmp_path):
    """Each gives one message, at the last field that its case names."""
    cases = [
        ("variable_mccdma_fde_profile", {"codes": "300"}, "codes must be"),
        ("variable_mccdma_fde_profile", {"code_rate": "'1/4'"}, "1/4"),
        ("variable_mccdma_profile", {"overrides": "{'colour': 1}"}, "colour"),
        ("mccdma_transmitter", {"padding": "-1"}, "negative"),
        ("mccdma_transmitter", {"settings": "mdmcc"}, "did you mean"),
        ("mccdma_transmitter", {"settings": "3"}, "a name such as mdmc"),
        ("mccdma_receiver", {"settings": "'mdmcc'"}, "did you mean"),
        ("mccdma_receiver", {"settings": "mccdma.settings('fde', {'code_rate': '1/4'})"}, "1/4"),
        ("mccdma_sigmf_sink", {"path": "out", "settings": "/no/such.profile"}, "No such file"),
        ("mccdma_sigmf_source", {"path": "in", "channels": "0"}, "1 to 64"),
        ("mccdma_fec_encoder", {"code_rate": "1/4"}, "1/4"),
        ("mccdma_fec_decoder", {"iterations": "0"}, "iterations"),
        ("mccdma_prefix_adder", {"prefix": "300"}, "300"),
        ("mccdma_fde_canceller", {"block": "3"}, "block"),
        ("mccdma_fde_equalizer", {"rx_antennas": "2", "channel": "[1]"}, "channel"),
        ("variable_mccdma_mdmc_profile", {"delay_spread": "8"}, "delay_spread must be"),
        ("mccdma_mdmc_precoder", {"scrambling": "-1"}, "-1"),
        ("mccdma_rake_combiner", {"delay_spread": "257"}, "256"),
        ("mccdma_mdmc_decoder", {"rx_antennas": "9"}, "1 to 8"),
        ("variable_mccdma_mc_cdma_profile", {"users": "2", "rates": "'9,8'"}, "add up to"),
        ("mccdma_mc_cdma_modulator", {"user": "1"}, "user"),
        ("mccdma_mc_cdma_demodulator", {"rates": "[9, 8]"}, "rates"),
        ("mccdma_sic_detector", {"powers": "[1, 2]"}, "powers"),
        ("mccdma_power_control", {"power": "optimal"}, "zf-sic"),
        ("variable_mccdma_mimo_sic_profile", {"codes": "33"}, "codes must be"),
        ("mccdma_mimo_spreader", {"powers": "[1, 2]"}, "powers"),
        ("mccdma_power_allocator", {"ratio": "0.5"}, "constant-ratio"),
        ("mccdma_two_stage_sic_detector", {"delay_spread": "0", "rx_antennas": "1"}, "antennas"),
        ("variable_mccdma_code_select_profile", {"spreading_factor": "16"}, "spreading_factor"),
        ("mccdma_code_select_spreader", {"user": "16"}, "user"),
        ("mccdma_code_select_detector", {"user": "2", "users": "2"}, "no streams"),
        ("mccdma_fading_channel", {"correlation": "2"}, "correlation must be"),
        ("mccdma_fading_channel", {"settings": "fdee"}, "did you mean"),
        ("mccdma_demapper", {"noise": "-1"}, "noise"),
        ("mccdma_front_end", {"settings": "fdee"}, "did you mean"),
        ("mccdma_front_end", {"signal": "other", "rolloff": "2"}, "rolloff must be"),
        ("mccdma_dashboard", {"sample_rate": "1", "window": "0"}, "window must"),
    ]
    rows = [(f"bad{n}", block, values) for n, (block, values, _) in enumerate(cases)]
    printed = compile_in_vain(tmp_path, rows)
    assert "Assertion" not in printed, printed
    for n, (block, values, cause) in enumerate(cases):
        found = re.findall(rf"\((\w+)\):\n\tbad{n}: (.*)", printed)
        assert [field for field, _ in found] == [list(values)[-1]], (block, found)
        assert cause in found[0][1], block


def test_an_undefined_variable_gives_one_message(tmp_path):
    cases = [("variable_mccdma_fde_profile", "codes"), ("mccdma_mimo_spreader", "tx_antennas"),
             ("mccdma_sic_detector", "powers"), ("mccdma_fading_channel", "noise"),
             ("mccdma_file_packet_source", "passes")]
    rows = [(f"bad{n}", block, {field: "nowhere"}) for n, (block, field) in enumerate(cases)]
    printed = compile_in_vain(tmp_path, rows)
    assert sorted(re.findall(r"Param - .*\((\w+)\):$", printed, re.M)) == sorted(
        field for _, field in cases), printed
    assert "Assertion" not in printed


@pytest.mark.parametrize("form", ["mimo-sic", "'mimo-sic'", "FILE"])
def test_a_profile_may_be_a_name_or_a_file(form, tmp_path):
    """The three blocks get their two antennas from it."""
    (tmp_path / "own.profile").write_text("scheme = mimo-sic\n")
    profile = {"settings": form.replace("FILE", str(tmp_path / "own.profile"))}
    rows = [
        ("source", "blocks_vector_source_x", {"type": "byte", "vector": "[1]", "repeat": "False"}),
        ("tx", "mccdma_transmitter", {**profile, "input": "stream"}),
        ("air", "mccdma_fading_channel", {**profile, "paths": "3"}),
        ("rx", "mccdma_receiver", profile),
        ("after", "snippet", {"section": "main_after_stop", "code": "print(self.rx.stats())"}),
    ]
    links = ["source 0 tx 0", "tx 0 air 0", "tx 1 air 1", "air 0 rx 0", "air 1 rx 1"]
    script = grcc(flowgraph(tmp_path / "named.grc", rows, links), tmp_path)
    assert "'packets_ok': 1" in python(script)


@pytest.mark.parametrize("fields", [{"settings": "mimo-sic"}, {"signal": "other", "antennas": "2"}])
def test_the_front_end_gets_its_ports_either_way(fields, tmp_path):
    rows = [("source", "blocks_vector_source_x", {"vector": "[1] * 3000", "repeat": "False"}),
            ("front", "mccdma_front_end", fields),
            ("sink", "blocks_null_sink", {"num_inputs": "2"}),
            ("after", "snippet", {"section": "main_after_stop",
                                  "code": "print(self.front.stats())"})]
    links = ["source 0 front 0", "source 0 front 1", "front 0 sink 0", "front 1 sink 1"]
    script = grcc(flowgraph(tmp_path / "ports.grc", rows, links), tmp_path)
    assert "'samples': 3000" in python(script)


def test_python_takes_a_name_or_a_path_for_settings(tmp_path):
    (tmp_path / "own.profile").write_text("scheme = mimo-sic\n")
    for profile in ("mimo-sic", tmp_path / "own.profile"):
        assert mccdma.transmitter(profile).output_signature().max_streams() == 2
        assert mccdma.fading_channel(profile, users=3).input_signature().max_streams() == 6
    with pytest.raises(ValueError, match="did you mean .?mdmc"):
        mccdma.receiver("mdmcc")
    with pytest.raises(ValueError, match="sps is 1, but the profile has 2"):
        mccdma.fading_channel("fde", sps=1)


@pytest.mark.parametrize("fields, warned", [({}, True), ({"sps": "2"}, False),
                                            ({"settings": "fde"}, False)])
def test_a_fading_channel_with_another_sps_gets_a_warning(fields, warned, tmp_path):
    rows = [("source", "blocks_null_source", {"type": "byte"}),
            ("tx", "mccdma_transmitter", {"input": "stream"}),
            ("pace", "blocks_throttle", {"samples_per_second": "1e6"}),
            ("air", "mccdma_fading_channel", fields), ("sink", "blocks_null_sink", {})]
    links = ["source 0 tx 0", "tx 0 pace 0", "pace 0 air 0", "air 0 sink 0"]
    printed = python(shutil.which("grcc"), "-o", tmp_path,
                     flowgraph(tmp_path / "sps.grc", rows, links), **grc_files(tmp_path))
    assert printed.count("air: Samples per Chip is 1, but tx has 2") == warned
    assert (tmp_path / "sps.py").exists()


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
    printed = compile_in_vain(tmp_path, rows, links)
    places = re.findall(r"Param - .*\((\w+)\):$", printed, re.M)
    assert sorted(places) == sorted(["profile", *(case[2] for case in cases)]), printed
    assert f"{len(places)} errors from flowgraph" in printed
    assert all(case[3] in printed for case in cases), printed


@pytest.mark.parametrize("profile", [*SCHEMES, "raw"])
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
        field["id"]: eval(field["default"]) if field["dtype"] == "raw" else field["default"]
        for field in block["parameters"] if field["id"] not in ("settings", "look_up")})


def test_the_burst_blocks_take_a_raw_profile_block(tmp_path):
    rows = [
        ("profile", "variable_mccdma_raw_profile", {"tx_antennas": "2", "rx_antennas": "2"}),
        ("source", "blocks_vector_source_x", {"vector": "[0.7] * 250", "repeat": "False"}),
        ("framer", "mccdma_burst_framer",
         {"settings": "profile", "input": "stream", "burst_chips": "100"}),
        ("sync", "mccdma_burst_synchronizer", {"settings": "profile"}),
        ("sink", "blocks_null_sink", {"num_inputs": "2"}),
        ("after", "snippet", {"section": "main_after_stop", "code": "print(self.sync.stats())"}),
    ]
    links = [link for n in (0, 1) for link in (
        f"source 0 framer {n}", f"framer {n} sync {n}", f"sync {n} sink {n}")]
    printed = python(grcc(flowgraph(tmp_path / "chips.grc", rows, links), tmp_path))
    assert "'bursts': 3" in printed and "'chips': 250" in printed
