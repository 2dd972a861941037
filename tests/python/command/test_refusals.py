# SPDX-License-Identifier: GPL-3.0-or-later
import os
import resource
import shlex
from pathlib import Path

import pytest


@pytest.mark.parametrize("line, cause", [
    ("", "COMMAND"),
    ("tx in", "--output"),
    ("tx absent -o x", "absent: No such file"),
    ("tx . -o x", "Is a directory"),
    ("tx /dev/zero -o x", "device"),
    ("tx in -o absent/x", "absent/x.sigmf-data: No such file"),
    ("tx in -o in --format cf32", "it is the input"),
    ("tx in -o x --packet-bytes 8193", "1 to 8192"),
    ("tx in -o x --set sps", "KEY=VALUE"),
    ("tx in -o x --set codes=9999", "codes"),
    ("tx in -o x --profile absent", "absent"),
    ("rx absent -o x", "absent.sigmf-meta"),
    ("rx in -o x", "--format"),
    ("rx rec -o .", "Is a directory"),
    ("rx rec -o absent/x", "No such file"),
    ("rx rec -o rec.sigmf-data", "it is the input"),
    ("rx rec -o x --set rx_antennas=2", "core:num_channels"),
    ("loopback in -o ./in", "it is the input"),
    ("loopback --snr nan", "--snr"),
])
def test_bad_usage_gets_one_line_and_changes_nothing(command, recorded, line, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cause in command.refuses(*shlex.split(line))
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("meta, cause", [
    ('{"global": {', "not valid JSON"),
    ('{"captures": []}', "global"),
    ('{"global": {"core:datatype": "rf32_le"}}', "rf32_le"),
    ('{"global": {"core:datatype": "cf32_le", "core:num_channels": "2"}}', "num_channels"),
    ('{"global": {"core:datatype": "cf32_le", "mccdma:format": 2}}', "mccdma:format 2"),
])
def test_bad_metadata(command, recorded, meta, cause):
    Path("rec.sigmf-meta").write_text(meta)
    assert cause in command.refuses("rx", "rec", "-o", "out")


def test_errors_are_json_too(command):
    report = command.json("rx", "absent", status=2)
    assert not report["complete"] and "absent" in report["error"]


def test_full_disk(command, recorded):
    assert "No space" in command.refuses("tx", "in", "-o", "/dev/full")
    assert "No space" in command.refuses("rx", "rec", "-o", "/dev/full")


def test_failed_write_keeps_the_old_recording(command, recorded):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))

    before = {name: Path(name).read_bytes() for name in os.listdir()}
    line = command.refuses("tx", "-", "-o", "rec", input=bytes(50000), preexec_fn=limit)
    assert "rec.sigmf-data: File too large" in line
    assert {name: Path(name).read_bytes() for name in os.listdir()} == before
