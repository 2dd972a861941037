# SPDX-License-Identifier: GPL-3.0-or-later
"""The GRC descriptions, and the examples, which are compiled with grcc, run and checked."""

import os
import pathlib
import random
import re
import shutil
import subprocess
import sys

import pytest
import yaml
from flowgraphs import TIMEOUT
from gnuradio import mccdma

ROOT = pathlib.Path(__file__).resolve().parents[3]


def python(*arguments, **environment):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        env={**os.environ, **environment}, capture_output=True, text=True, timeout=TIMEOUT,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def grcc(tmp_path_factory):
    """Compiles a flowgraph, away from the user's own GRC files, and returns the script."""
    folder = tmp_path_factory.mktemp("grc")

    def compile_flowgraph(path):
        paths = {"HOME": str(folder), "GRC_BLOCKS_PATH": str(ROOT / "grc")}
        python(shutil.which("grcc"), "-o", folder, path, **paths)
        return folder / (path.stem + ".py")

    return compile_flowgraph


def check_file_loopback(script, folder):
    data = random.Random(1).randbytes(20001)
    (folder / "sent").write_bytes(data)
    python(script, "--input-path", folder / "sent", "--output-path", folder / "received")
    assert (folder / "received").read_bytes() == data


def check_kernel_chain(script, folder):
    def errors(*options):
        return int(re.search(r"(\d+) errors in 204800 bits", python(script, *options))[1])

    assert errors() == 0
    assert errors("--snr-db=-10") > 10000


EXAMPLES = {"file_loopback": check_file_loopback, "kernel_chain": check_kernel_chain}


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.grc")), ids=lambda path: path.stem)
def test_example(path, grcc, tmp_path):
    assert path.stem in EXAMPLES, "every example needs a check"
    EXAMPLES[path.stem](grcc(path), tmp_path)


@pytest.mark.parametrize("profile", mccdma.profiles())
def test_profile_block_agrees_with_the_library(profile):
    path = ROOT / f"grc/variable_mccdma_{profile.replace('-', '_')}_profile.block.yml"
    block = yaml.safe_load(path.read_text())
    fields = {field["id"]: field for field in block["parameters"]}
    built_in = mccdma.settings(profile)
    for entry in built_in.info():
        key = entry["key"]
        if key not in fields:
            with pytest.raises(ValueError, match=f"{key} must be 1"):
                built_in.changed({key: 2}).check()
            continue
        shown = built_in.changed({key: str(fields[key]["default"]).strip("'")})
        assert shown.to_dict() == built_in.to_dict()
        assert [option.strip("'") for option in fields[key].get("options", [])] == entry["choices"]
        assert ("${" + key + "}" in block["templates"]["callbacks"][0]) == entry["live"]


def test_callbacks_reach_the_blocks(grcc, tmp_path):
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
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    options = {"id": "live", "generate_options": "no_gui", "run_options": "run"}
    links = ["source 0 tx 0", "tx 0 rx 0", "tx 0 rx 1", "rx pdus store store"]
    (tmp_path / "live.grc").write_text(yaml.safe_dump({
        "options": {"parameters": options, "states": states},
        "blocks": [dict(name=n, id=i, parameters=p, states=states) for n, i, p in rows],
        "connections": [link.split() for link in links],
        "metadata": {"file_format": 1},
    }))
    printed = python(grcc(tmp_path / "live.grc"))
    assert "(codes . 5)" in printed and "(modulation . bpsk)" in printed
