# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings as Python sees them."""

import os
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from companion import ROOT
from gnuradio import mccdma


def test_overrides_may_be_text_or_numbers():
    overrides = {"modulation": "16qam", "codes": 8.0, "sps": np.int64(4), "rolloff": 0.5}
    values = mccdma.settings("fde", overrides).check().to_dict()
    assert [values[key] for key in ["scheme", *overrides]] == ["fde", "16qam", "8", "4", "0.5"]


@pytest.mark.parametrize("profile", mccdma.profiles() + mccdma.presets())
def test_a_profile_survives_a_file(profile, tmp_path):
    values = mccdma.settings(profile, {"fec": "conv"}).to_dict()
    path = tmp_path / "link.profile"
    path.write_text("".join(f"{key} = {value}\n" for key, value in values.items()))
    assert mccdma.settings(path).to_dict() == values
    assert mccdma.settings.parse(path.read_bytes()).to_dict() == values


def test_a_preset_is_a_name_for_keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("fde-mobile").write_text("scheme = mdmc\n")
    assert mccdma.settings("fde-mobile").to_dict() == \
        mccdma.settings("fde", {"pilot_interval": 288}).to_dict()
    with pytest.raises(ValueError, match="did you mean 'fde-mobile'"):
        mccdma.settings("fde-mobil")


@pytest.fixture(scope="module")
def generator():
    return SimpleNamespace(**runpy.run_path(str(ROOT / "tools/generate_settings.py")))


def test_generated_blocks_and_tables_are_current(generator):
    stale = [str(path.relative_to(ROOT)) for path in generator.stale()]
    assert not stale, f"out of date; run: {generator.COMMAND}"


def test_new_keys_words_schemes_and_presets_need_no_layout(generator, tmp_path, monkeypatch):
    real = mccdma.settings
    info = real().info()
    like = {entry["key"]: entry for entry in info}
    like["modulation"]["choices"].append("4096qam")
    info += [{**like["prefix"], "key": "new_gap"}, {**like["decay"], "key": "new_slope"}]

    def settings(name="plain"):
        values = {"scheme": "plain", "sps": "4" if name == "plain-fine" else "2"}
        return SimpleNamespace(info=lambda: info, get=values.get, to_dict=lambda: values)

    monkeypatch.setattr(mccdma, "settings", settings)
    monkeypatch.setattr(mccdma, "profiles", lambda: ["plain"])
    monkeypatch.setattr(mccdma, "presets", lambda: ["plain-fine"])
    made = {path.name: text for path, text in generator.stale(tmp_path).items()}
    block = made["variable_mccdma_plain_profile.block.yml"]
    assert "label: New Gap, category: Frame, dtype: int, default: 32" in block
    assert "'new_gap': ${new_gap}" in block and "4096QAM" in block
    assert "new_slope=${new_slope}" in made["mccdma_fading_channel.block.yml"]
    assert "plain or plain-fine" in made["variable_mccdma_profile.block.yml"]
    assert "| `new_gap` | 0 to 256, whole | 32 |" in made["plain.md"]
    assert "`new_slope`" in made["channel-models.md"] and "`4096qam`" in made["settings.md"]
    assert "| `plain-fine` | `plain` | `sps=4` |" in made["settings.md"]
    assert not any("fine" in name for name in made)


@pytest.mark.parametrize("name", ["MC-CDMA", " mc_cdma\u00a0", "'Mc Cdma'"])
def test_a_name_may_be_spelled_freely(name):
    assert mccdma.settings(name).to_dict() == mccdma.settings("mc-cdma").to_dict()


def test_only_the_exact_name_comes_before_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("fde", "FDE"):
        Path(name).write_text("sps = 4")
    assert [mccdma.settings(name).get("sps") for name in ("fde", "FDE")] == ["2", "4"]


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_files_load_the_same_however_they_were_saved(tmp_path, encoding, mark):
    path = tmp_path / "link.profile"
    text = '\u3000Scheme\t= "MDMC"\rCode Rate\u00a0= 3/4 # caf\u00e9\r\n'
    path.write_bytes((mark + text).encode(encoding))
    wanted = mccdma.settings("mdmc", {"code_rate": "3/4"})
    assert mccdma.settings(path).to_dict() == wanted.to_dict()
    path.write_bytes((mark + text + "code_rate = 3/4").encode(encoding))
    with pytest.raises(ValueError, match="link.profile: line 3: code_rate is given twice.*line 2"):
        mccdma.settings(path)


def test_a_pipe_is_read_but_never_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ValueError, match="is empty"):
        mccdma.settings(tmp_path / "pipe")
    reader, writer = os.pipe()
    os.write(writer, b"sps = 4")
    os.close(writer)
    assert mccdma.settings(f"/dev/fd/{reader}").get("sps") == "4"
    os.close(reader)


def test_a_huge_file_is_not_read(tmp_path):
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(1 << 36)
    with pytest.raises(ValueError, match="over 1 MiB"):
        mccdma.settings(tmp_path / "huge")


def test_info_describes_words_and_numbers():
    info = {entry["key"]: entry for entry in mccdma.settings().info()}
    assert info["fec"]["choices"] == ["none", "conv", "turbo"]
    assert info["fec"]["live"] and info["fec"]["minimum"] is None
    assert info["sps"]["minimum"] == 1 and not info["sps"]["live"]
    flags = ("whole", "power_of_two", "list", "on_air", "common")
    info = {entry["key"]: {flag for flag in flags if entry[flag]}
            for entry in mccdma.settings("mc-cdma").info()}
    assert info["preamble"] == {"whole", "power_of_two", "common"}
    assert info["rates"] == {"whole", "list", "on_air"}
    assert info["users"] == {"whole", "on_air"} and info["decay"] == set()


@pytest.mark.parametrize(
    "action, cause",
    [
        (lambda: mccdma.settings("no such"), "neither built in.*fde.*No such file"),
        (lambda: mccdma.settings("/"), "Is a directory"),
        (lambda: mccdma.settings("/dev/zero"), "is a device"),
        (lambda: mccdma.settings("mccdma"), "did you mean 'mc-cdma'"),
        (lambda: mccdma.settings("fde", {"colour": 1}), "colour"),
        (lambda: mccdma.settings("fde", {"sps": 2.5}), "sps"),
        (lambda: mccdma.settings("fde", {"fec": "conv\0"}), "NUL"),
        (lambda: mccdma.settings().get("colour"), "colour"),
        (lambda: mccdma.settings.parse(b"fec = \xff"), "fec"),
        (lambda: mccdma.settings("fde", {"spreading_factor": 4, "codes": 8}).check(), "codes"),
    ],
)
def test_errors_name_their_cause(action, cause):
    with pytest.raises(ValueError, match=cause):
        action()


@pytest.mark.parametrize("profile, keys, uses", [
    ("fde", {}, False), ("raw", {}, False), ("fde", {"equalizer": "joint"}, True),
    ("mimo-sic", {"power": "constant-ratio"}, True),
    ("mimo-sic", {"power": "constant-ratio", "ratio": 0.5}, False),
    ("mc-cdma", {"power": "equal-ber", "direction": "uplink", "users": 2, "user": 1}, True)])
def test_settings_say_whether_they_use_feedback(profile, keys, uses):
    assert mccdma.settings(profile, keys).uses_feedback() is uses


def test_unfit_settings_are_not_taken_for_open_loop():
    settings = mccdma.settings("fde")
    settings.set("codes", 1024)
    with pytest.raises(ValueError, match="codes"):
        settings.uses_feedback()
