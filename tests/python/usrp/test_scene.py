# SPDX-License-Identifier: GPL-3.0-or-later
"""The scene file of `mccdma air`. test_room.py checks what a scene does to the air."""

import re

import pytest
from companion import ROOT
from gnuradio import mccdma
from gnuradio.mccdma.cli import scene
from gnuradio.mccdma.mccdma_python import _room

TEXT = "snr = 12\npaths = 3 # é\n[radio a]\nppm = -2\n[path a > b]\nloss = 3\n"


def load(path, overruling=()):
    described = scene.read(str(path))
    settings = described.settings(mccdma.settings(), overruling)
    described.furnish(_room(settings, 20, 1), settings)
    return described, settings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_editor_may_save_it(tmp_path, encoding):
    (tmp_path / "s").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    described, settings = load(tmp_path / "s")
    assert (described.snr(), settings.get("paths")) == (12, "3")
    assert [(part.names, part.numbers) for part in described.sections[1:]] == [
        (("a",), {"ppm": -2}), (("a", ">", "b"), {"loss": 3})]


def test_the_command_line_overrules_it(tmp_path):
    (tmp_path / "s").write_text(TEXT)
    assert load(tmp_path / "s", [("paths", "5")])[1].get("paths") == "5"


def test_the_manual_s_scene_loads(tmp_path):
    text = re.search(r"```ini\n(.*?)```", (ROOT / "docs/virtual-radios.md").read_text(), re.S)[1]
    (tmp_path / "s").write_text(text)
    assert {part.kind for part in load(tmp_path / "s")[0].sections} == set(scene.NUMBERS)


@pytest.mark.parametrize("text, complaint", [
    ("\nsnr 3", "line 2: expected key = value"),
    ("snr = 1\nSNR = 2", "line 2: snr is given twice, here and on line 1"),
    ("[radio a]\n[radio a]", "line 2: [radio a] is given twice"),
    ("[radio a b]", "line 1: expected [radio NAME]"),
    (f"[radio {'a' * 64}]", "line 1: a name has at most 63 bytes"),
    ("[radio a]\nppm = nan", "line 2: ppm must be a number from -200 to 200"),
    ("[radio a]\npaths = 1", "line 2: 'paths' is no key of the radio, which takes ppm"),
    ("modulation = qpsk", "line 1: 'modulation' is no key of the room"),
    ("[path a b]\ndelay = 1", "line 2: delay must be a number from 0 to 0.001"),
    ("[path a b]\n\npaths = many", "line 3: paths"),
    ("[path a b]\ndc = 3", "line 2: 'dc' is no key of the path"),
    ("[path a b]\nclock_ppm = 3", "line 1: clock_ppm cannot be set"),
    ("[interferer x]\nfrequency = 1G", "line 1: an interferer needs"),
    ("", "is empty"),
    ("snr = 1\0", "line 1: a scene must be text"),
    pytest.param("#" * 2**20 + "\n", "too large", id="large"),
])
def test_faults_name_their_line(tmp_path, text, complaint):
    (tmp_path / "s").write_text(text)
    with pytest.raises(ValueError, match=re.escape(complaint)):
        load(tmp_path / "s")
