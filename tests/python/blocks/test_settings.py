# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings as Python sees them."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from companion import ROOT
from gnuradio import mccdma


def test_overrides_may_be_text_or_numbers():
    overrides = {"modulation": "16qam", "codes": 8.0, "sps": np.int64(4), "rolloff": 0.5}
    values = mccdma.settings("fde", overrides).check().to_dict()
    assert [values[key] for key in ["scheme", *overrides]] == ["fde", "16qam", "8", "4", "0.5"]


@pytest.mark.parametrize("profile", mccdma.profiles())
def test_a_profile_survives_a_file(profile, tmp_path):
    values = mccdma.settings(profile, {"fec": "conv"}).to_dict()
    path = tmp_path / "link.profile"
    path.write_text("".join(f"{key} = {value}\n" for key, value in values.items()))
    assert mccdma.settings(path).to_dict() == values
    assert mccdma.settings.parse(path.read_bytes()).to_dict() == values


@pytest.mark.parametrize("profile", mccdma.profiles())
def test_the_manual_gives_every_key_with_its_default(profile):
    pages = (ROOT / "docs" / name for name in ("reference/settings.md", f"schemes/{profile}.md"))
    text = "".join(map(Path.read_text, pages))
    rows = re.findall(r"^\| `(\w+)` \|.*?\| `?(.*?)`? \|.*\| [a-z ]+ \|$", text, re.M)
    built_in = mccdma.settings(profile)
    keys = {entry["key"] for entry in built_in.info() if not entry["channel"]}
    defaults = {key: default for key, default in rows if key in keys}
    assert set(defaults) == keys
    assert built_in.changed(defaults).to_dict() == built_in.to_dict()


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
