# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that are no measured channel are refused by their cause."""

import io
import os
import random
import zipfile

import numpy as np
import pytest
from gnuradio import mccdma

GOOD = np.ones((3, 1, 1, 2), np.complex64)


def refusal(path):
    with pytest.raises(ValueError, match="cannot replay the channel") as caught:
        mccdma.settings().replaying(path)
    return str(caught.value)


@pytest.mark.parametrize("arrays, words", [
    ({"gains": GOOD}, "no array named taps"),
    ({"taps": GOOD[0]}, "4 axes"),
    ({"taps": GOOD[:0]}, "1 to 65,536 bursts"),
    ({"taps": np.ones((1, 9, 1, 1))}, "1 to 8 receive antennas"),
    ({"taps": np.ones((1, 1, 1, 257))}, "1 to 256 taps"),
    ({"taps": GOOD.astype(object)}, "pickles"),
    ({"taps": GOOD.astype(str)}, "plain numbers"),
    ({"taps": GOOD * 0}, "not all 0"),
    ({"taps": GOOD * np.nan}, "finite"),
    ({"taps": np.full(GOOD.shape, 1e300)}, "finite"),
    ({"taps": GOOD, "version": 2}, "version is 2, and this release reads 1"),
    ({"taps": GOOD, "period": np.nan}, "period must be"),
    ({"taps": GOOD, "period": [100, 200]}, "one number"),
    ({"taps": GOOD, **{f"a{n}": 0 for n in range(64)}}, "at most 64 arrays"),
])
def test_wrong_arrays(tmp_path, arrays, words):
    np.savez(tmp_path / "bad", **arrays)
    assert words in refusal(tmp_path / "bad.npz")


@pytest.mark.parametrize("shape, method, words", [
    ((65536, 8, 8, 256), zipfile.ZIP_DEFLATED, "at most 8,388,608 gains"),
    ((1, 1, 1, 1), zipfile.ZIP_DEFLATED, "the size that its header gives"),
    ((1024, 1, 1, 128), zipfile.ZIP_BZIP2, "stored or deflated"),
])
def test_a_bomb_is_not_unpacked(tmp_path, shape, method, words):
    head = io.BytesIO()
    np.lib.format.write_array_header_1_0(head, {"descr": "<c8", "fortran_order": False,
                                                "shape": shape})
    with zipfile.ZipFile(tmp_path / "bomb.npz", "w", method) as archive:
        archive.writestr("taps.npy", head.getvalue() + bytes(1 << 20))
    assert words in refusal(tmp_path / "bomb.npz")


def test_what_is_no_file_or_too_large(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "not a regular file" in refusal(tmp_path / "pipe")
    assert "No such file" in refusal(tmp_path / "absent")
    with open(tmp_path / "large", "wb") as file:
        file.truncate(1 << 30)
    assert "over 130 MiB" in refusal(tmp_path / "large")


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_damage_is_refused_or_harmless(tmp_path, save):
    path, chance = tmp_path / "room.npz", random.Random(1)
    save(path, taps=np.asfortranarray(GOOD.astype(">c16")))
    whole = path.read_bytes()
    assert mccdma.settings().replaying(path).replayed()["taps"] == 2
    for place in range(len(whole)):
        path.write_bytes(whole[:place] + bytes([chance.randrange(256)]) + whole[place + 1:])
        try:
            assert mccdma.settings().replaying(path).replayed()["bursts"] == 3
        except ValueError as error:
            assert "cannot replay the channel" in str(error)
    path.write_bytes(whole[:-30])
    assert "damaged" in refusal(path)
