# SPDX-License-Identifier: GPL-3.0-or-later
import json
import random
import shutil
import subprocess
from pathlib import Path

import pytest
from waiting import PATIENCE, wait_until


class Command:
    """Runs `mccdma` as a user would, in a folder of its own."""

    def __init__(self):
        self.program = shutil.which("mccdma")
        assert self.program, "mccdma is not on PATH; use ./dev test"

    def __call__(self, *args, status=0, **options):
        if "input" not in options:
            options.setdefault("stdin", subprocess.DEVNULL)
        result = subprocess.run([self.program, *map(str, args)], capture_output=True,
                                timeout=PATIENCE, **options)
        assert result.returncode == status, result.stderr
        assert b"Traceback" not in result.stderr
        return result

    def json(self, *args, **options):
        return json.loads(self(*args, "--json", **options).stdout, parse_constant=pytest.fail)

    def refuses(self, *args, **options):
        result = self(*args, status=2, **options)
        assert result.stdout == b""
        [line] = result.stderr.decode().splitlines()
        return line

    def start(self, *args):
        return subprocess.Popen([self.program, *args], stdin=subprocess.PIPE,
                                stdout=subprocess.PIPE, stderr=subprocess.PIPE)

    wait_for = staticmethod(wait_until)

    @staticmethod
    def written(process):
        """The bytes that it has written so far, to any file."""
        return int(Path(f"/proc/{process.pid}/io").read_text().split("wchar:")[1].split()[0])


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command()


@pytest.fixture(scope="session")
def first_recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    (folder / "in").write_bytes(random.Random(1).randbytes(9001))
    Command()("tx", "in", "-o", "rec", cwd=folder)
    return folder


@pytest.fixture
def recorded(command, first_recording):
    """The bytes of the file `in`, which the recording `rec` holds in ten packets."""
    shutil.copytree(first_recording, ".", dirs_exist_ok=True)
    return Path("in").read_bytes()
