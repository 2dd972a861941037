# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs programs against the stand-in USRP. See README.md."""

import json
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from companion import ROOT, own_files
from waiting import PATIENCE

NO_NETWORK = ["unshare", "-rn"]
LACKS_SOAPY_UHD = Path(sys.prefix, "conda-meta").is_dir() and not any(
    Path(sys.prefix).glob("lib/SoapySDR/*/libuhdSupport*"))
CALL = """
import pickle, sys
sys.path.insert(0, sys.argv[1])
function, arguments, keywords = pickle.load(open("call.pickle", "rb"))
result = function(*arguments, **keywords)
with open("result.pickle", "wb") as file:
    pickle.dump(result, file)
"""


class Standin:
    def __init__(self, folder, command, module):
        self.folder = folder
        self.command = command
        self.log = folder / "standin.jsonl"
        self.environment = {**os.environ, "UHD_MODULE_PATH": str(module)}
        self.environment["PYTHONPATH"] += f":{ROOT / 'tests/python'}"
        self.processes = []

    def args(self, **keys):
        def text(value):
            return ":".join(map(str, value)) if isinstance(value, (list, tuple)) else value

        keys = {"type": "standin", "log": self.log, "patience": PATIENCE, **keys}
        return ",".join(f"{key}={text(value)}" for key, value in keys.items())

    def start(self, *arguments):
        if "--soapy" in arguments and LACKS_SOAPY_UHD:
            pytest.skip("this conda environment lacks soapysdr-module-uhd")
        return self._start(self.command, *arguments)

    def mccdma(self, *arguments, timeout=PATIENCE):
        return self._finish(self.start(*arguments), timeout)

    def python(self, *arguments, timeout=PATIENCE):
        return self._finish(self._start(sys.executable, *arguments), timeout)

    def call(self, function, *arguments, **keywords):
        (self.folder / "call.pickle").write_bytes(pickle.dumps((function, arguments, keywords)))
        done = self.python("-c", CALL, Path(function.__code__.co_filename).parent)
        print(done.stdout, done.stderr)
        assert done.returncode == 0, done.stderr
        return pickle.loads((self.folder / "result.pickle").read_bytes())

    def events(self, kind):
        events = map(json.loads, self.log.read_text().splitlines())
        return [event for event in events if event["event"] == kind]

    def settings(self):
        return {event["key"]: event["value"] for event in self.events("set")}

    def bursts(self):
        return self.events("burst")

    def _start(self, *command):
        process = subprocess.Popen(
            [*NO_NETWORK, *map(str, command)], cwd=self.folder, env=self.environment, text=True,
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
        )
        self.processes.append(process)
        return process

    @staticmethod
    def _finish(process, timeout):
        output, errors = process.communicate(timeout=timeout)
        return subprocess.CompletedProcess(process.args, process.returncode, output, errors)


@pytest.fixture(scope="session")
def standin_build():
    """The command on the PATH, and the module's folder in the same build."""
    command = shutil.which("mccdma")
    assert command, "BUILD/bin must be on the PATH"
    module = Path(command).parents[1] / "usrp/module"
    assert any(module.glob("*.so")), "build the target mccdma_usrp, which needs libuhd-dev"
    probe = subprocess.run([*NO_NETWORK, "true"], capture_output=True, text=True)
    if probe.returncode:
        pytest.skip(f"cannot keep UHD off the network: {probe.stderr.strip()}")
    return command, module


@pytest.fixture
def standin(standin_build, tmp_path):
    device = Standin(tmp_path, *standin_build)
    yield device
    for process in device.processes:
        with process:
            process.kill()


@pytest.fixture
def radio(standin, tmp_path):
    """The stand-in, for flowgraphs that open a window."""
    standin.environment.update(own_files(tmp_path))
    return standin
