# SPDX-License-Identifier: GPL-3.0-or-later
"""Drafts, with and without a file system that has nameless files."""

import errno
import os
from pathlib import Path

import pytest
from gnuradio.mccdma.recording import draft
from gnuradio.mccdma.sweep import files


@pytest.fixture(autouse=True, params=["nameless", "named"])
def kind(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if request.param == "named":
        monkeypatch.setattr(draft, "open_nameless", lambda folder: None)


def begun(name):
    new = draft.Draft(name)
    new.write(b"new")
    new.flush()
    return new


def test_next_draft_removes_an_abandoned_one_but_not_a_living_one():
    Path("mccdma-mine.tmp").touch()
    living = begun("out")
    begun("out").file.close()  # as a kill does
    assert len(os.listdir()) == 3
    files.write_whole("out", b"other")
    living.rename()
    living.discard()
    assert sorted(os.listdir()) == ["mccdma-mine.tmp", "out"] and Path("out").read_bytes() == b"new"


def test_pair_never_mixes_old_and_new(monkeypatch):
    def watched(function):
        def call(*names):
            function(*names)
            seen.append({path.read_text() for path in pair if path.exists()})
        return call

    pair, seen = [Path("data"), Path("meta")], []
    for path in pair:
        path.write_text("old")
    for name in ("rename", "replace", "unlink"):
        monkeypatch.setattr(os, name, watched(getattr(os, name)))
    draft.rename_pair(begun("data"), begun("meta"))
    assert {len(texts) for texts in seen} == {1} and seen[-1] == {"new"}
    assert sorted(os.listdir()) == ["data", "meta"]


def test_pair_that_cannot_be_renamed_stays_as_it_was(monkeypatch):
    def busy(*_):
        raise OSError(errno.EBUSY, "busy")

    for name in ("data", "meta"):
        Path(name).write_text("old")
    drafts = begun("data"), begun("meta")
    monkeypatch.setattr(os, "replace", busy)
    with pytest.raises(OSError, match="busy: 'data'"):
        draft.rename_pair(*drafts)
    for each in drafts:
        each.discard()
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"data": "old",
                                                                          "meta": "old"}
