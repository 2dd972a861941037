# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the commands of docs/first-experiment.md as they stand, and checks what the page says."""

import json
import re
import shlex

from companion import ROOT
from roomed import Room
from waiting import PATIENCE, wait_until


def commands():
    page = (ROOT / "docs/first-experiment.md").read_text().replace("\\\n", "")
    lines = "".join(re.findall(r"^```sh\n(.*?)^```", page, re.M | re.S)).splitlines()
    assert all(line.startswith("mccdma ") for line in lines)
    return [shlex.split(line)[1:] for line in lines]


def report(process):
    output, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, errors
    return json.loads(output)


def test_the_tutorial(standin):
    air, listen, *others = commands()
    assert air[:2] == ["air", "room"]
    room = Room(standin, *air[2:])
    listener = standin.start(*listen, "--json")
    wait_until(lambda: any(path.stat().st_size
                           for path in standin.folder.glob("capture.sigmf-data*")), listener)
    sent = report(standin.start(*others[0], "--json"))
    heard = report(listener)
    _, curve, varied, sounded, *replays = [report(standin.start(*command, "--json"))
                                           for command in others[1:]]
    room.close()

    assert heard["test"]["bursts"] + heard["test"]["missed"] == sent["packets"]
    assert heard["ber"] < heard["raw_ber"] and heard["per"] < 0.2
    for picture in ("capture.png", "curve.png", "room.png"):
        assert (standin.folder / picture).read_bytes().startswith(b"\x89PNG")
    assert curve["points"][0]["raw_ber"] > 2 * curve["points"][-1]["raw_ber"]

    ber = {run["set"]["detector"]: run["raw_ber"] for run in varied["runs"]}
    assert ber["mf"] > ber["zf"] > ber["mmse"]
    assert all(ber[linear] > ber[f"{linear}-sic"] for linear in ("mf", "zf", "mmse"))

    assert 0.8 < sounded["delay_spread"] < 1.5
    assert len(replays) == 2
    for replay in replays:
        assert replay["points"][0]["per"] > replay["points"][-1]["per"]
