# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs of examples/chains, compiled with grcc and run as their users run them."""

import sys

import numpy as np
import pytest
import yaml
from companion import (ROOT, execute, grc_files, grcc_all, python, wait_until, window_of,
                       with_display)

CHAINS = yaml.safe_load((ROOT / "tools/chains.yml").read_text())
EXAMPLES = sorted(ROOT.glob("examples/chains/*.grc"))
BURSTS = 8


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    return grcc_all(EXAMPLES, tmp_path_factory.mktemp("chains"))


def test_the_files_are_what_the_generator_writes(tmp_path):
    python(ROOT / "tools/generate_chains.py", "-o", tmp_path)
    assert ({path.name: path.read_text() for path in EXAMPLES}
            == {path.name: path.read_text() for path in tmp_path.iterdir()})


def test_the_drawings_have_no_errors_or_overlaps(tmp_path):
    """Every chain in one role, and one chain in every role."""
    drawn = [path for path in EXAMPLES if path.match("*_loopback.grc") or path.match("mimo_*")]
    done = execute(*with_display(), sys.executable,
                   ROOT / "tools/render_grc.py", "-o", tmp_path, *drawn, **grc_files(tmp_path))
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


def test_nothing_is_sent_without_a_frequency(scripts, radio):
    done = radio.python(scripts["fde_transmit"], "--args", radio.args())
    assert done.returncode == 1 and "Nothing was sent" in done.stderr
    assert not radio.log.exists(), "the device was opened"


def transmit(script, args):
    with window_of(script, args=args, freq=2.4e9, gain=0.2) as graph:
        graph.set_live_gain(0.4)
        wait_until(lambda: graph.usrp.nitems_read(0) > (BURSTS + 2) * burst_samples(graph))


def burst_samples(graph):
    """At least a burst's length, with its padding."""
    sent = graph.framer.stats()
    return sent["samples"] / max(sent["bursts"], 1) + 1024


def count(script, shown, **parameters):
    """The counts of a receiving flowgraph, once its window shows all the bursts."""
    with window_of(script, **parameters) as graph:
        wait_until(lambda: f"of {shown} bursts" in graph.errors.text("per"),
                   lambda: graph.errors.text("per"))
        wait_until(lambda: graph.constellation.nitems_read(0) > 0)
        return graph.counter.stats()


def to_the_end(script, **parameters):
    sys.path.append(str(script.parent))  # an embedded block is a module beside the script
    with window_of(script, **parameters) as graph:
        graph.wait()
        counts = graph.counter.stats()
        wait_until(lambda: f"{counts['bit_errors']:,} of {counts['bits']:,} bits"
                   in graph.errors.text("ber"), lambda: graph.errors.text("ber"))
        return counts


@pytest.mark.parametrize("name", CHAINS)
def test_from_one_usrp_to_another(name, scripts, radio, tmp_path):
    antennas, air = CHAINS[name]["antennas"], tmp_path / "air"
    radio.call(transmit, scripts[f"{name}_transmit"], radio.args(capture=air))
    assert radio.settings()[f"tx{antennas - 1}/gain"] == pytest.approx(0.4 * 89.75, abs=0.25)
    bursts = radio.bursts()[:BURSTS]
    assert [(burst["sob"], burst["eob"], burst["timed"], burst["late"], burst["clipped"])
            for burst in bursts] == [(True, True, antennas > 1, False, 0)] * BURSTS

    sent = np.fromfile(air, np.complex64).reshape(-1, antennas)
    first = np.flatnonzero(sent[:, 0])[0] - 256
    gaps = (BURSTS - 1) * 100 * (antennas > 1)  # between timed bursts
    sent[first:first + BURSTS * bursts[0]["length"] + gaps - 512].tofile(air)
    args = radio.args(play=air, play_channels=antennas, play_from=-5000, cfo=1300, delay=3.4,
                      echoes=[2.3, 0, 0.4, 5, -0.25, 0.1], noise=-42,
                      mix=[0.6, 0, 0, 0.3, 0.2, 0.1, 0.5, -0.3])
    counts = radio.call(count, scripts[f"{name}_receive"], BURSTS, args=args, freq=2.4e9)
    assert (counts["bursts"], counts["missed"], counts["bit_errors"]) == (BURSTS, 0, 0)
    assert radio.settings()[f"rx{antennas - 1}/gain"] == 38


@pytest.mark.parametrize("name", CHAINS)
def test_a_recording_replays_as_it_was_heard(name, scripts, radio):
    heard = radio.call(to_the_end, scripts[f"{name}_loopback"], bursts=20)
    assert (heard["bursts"], heard["missed"]) == (20, 0)
    assert heard["ber"] < 0.02
    replayed = radio.call(to_the_end, scripts[f"{name}_replay"])
    assert [replayed[key] for key in ("bits", "bit_errors")] == [heard["bits"], heard["bit_errors"]]


def test_the_python_equaliser_does_as_well_as_the_stage(scripts, radio):
    own, stage = (radio.call(to_the_end, scripts[name], bursts=20, snr_db=8)
                  for name in ("python_equalizer", "fde_loopback"))
    assert own["bits"] == stage["bits"] and stage["bit_errors"] > 500
    assert own["bit_errors"] == pytest.approx(stage["bit_errors"], rel=0.02)
