# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings as Python sees them."""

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
    pages = (ROOT / "docs" / name for name in ("settings.md", f"schemes/{profile}.md"))
    text = "".join(map(Path.read_text, pages))
    rows = re.findall(r"^\| `(\w+)` \|.*?\| `?(.*?)`? \|.*\| [a-z ]+ \|$", text, re.M)
    built_in = mccdma.settings(profile)
    keys = {entry["key"] for entry in built_in.info() if not entry["channel"]}
    defaults = {key: default for key, default in rows if key in keys}
    assert set(defaults) == keys
    assert built_in.changed(defaults).to_dict() == built_in.to_dict()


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
