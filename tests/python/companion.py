# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles flowgraphs with grcc, and works the windows of QT ones."""

import contextlib
import functools
import os
import pathlib
import runpy
import shutil
import subprocess
import sys
import tempfile

import pytest
import waiting
from waiting import PATIENCE

ROOT = pathlib.Path(__file__).resolve().parents[2]


def execute(*command, **environment):
    return subprocess.run(
        list(map(str, command)), env={**os.environ, **environment}, capture_output=True, text=True,
        timeout=PATIENCE,
    )


def python(*arguments, **environment):
    done = execute(sys.executable, *arguments, **environment)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def own_files(folder):
    """An environment that is away from the user's GRC files, settings and display."""
    return {"HOME": str(folder), "XDG_CONFIG_HOME": str(folder), "QT_QPA_PLATFORM": "offscreen",
            "GRC_BLOCKS_PATH": str(ROOT / "grc")}


@functools.lru_cache(maxsize=None)
def _grc_home():
    return tempfile.TemporaryDirectory(prefix="grc-home-")


def grc_files(folder):
    """As own_files, but this process's runs of GRC share the cache of the blocks' descriptions."""
    return {**own_files(folder), "HOME": _grc_home().name}


def without_network():
    """A prefix for commands that load UHD, which searches the network for devices."""
    prefix = ["unshare", "-rn"]
    if execute(*prefix, "true").returncode:
        pytest.skip("cannot keep UHD off the network")
    return prefix


def with_display():
    """A prefix for commands that open windows. conda-forge has no xvfb-run."""
    if not shutil.which("xvfb-run"):
        pytest.skip("needs xvfb-run")
    return [*without_network(), "xvfb-run", "-a"]


def needs_uhd(path):
    return "uhd_usrp" in path.read_text()


def grcc_all(paths, folder):
    """Gives the scripts by name. One run loads the block library once."""
    prefix = without_network() if any(map(needs_uhd, paths)) else []
    done = execute(*prefix, sys.executable, shutil.which("grcc"), "-o", folder, *paths,
                   **grc_files(folder))
    assert done.returncode == 0, done.stdout + done.stderr
    return {path.stem: folder / (path.stem + ".py") for path in paths}


def grcc(path, folder):
    return grcc_all([path], folder)[path.stem]


def wait_until(condition, describe=lambda: ""):
    """Keeps the window alive meanwhile."""
    from PyQt5 import QtWidgets

    waiting.wait_until(condition, describe=describe, meanwhile=QtWidgets.QApplication.processEvents)


def wait_for_text(graph, label, *parts):
    """Returns what a label of the dashboard says, once that has all the parts."""
    wait_until(lambda: all(part in graph.dashboard.text(label) for part in parts),
               lambda: f"{parts} in {graph.dashboard.text(label)!r}")
    return graph.dashboard.text(label)


def choose(graph, **choices):
    """Picks from drop-downs, by the text that they show."""
    for name, text in choices.items():
        box = getattr(graph, f"_{name}_combo_box")
        assert box.findText(text) >= 0
        box.setCurrentText(text)


_alive = []  # Qt's objects must not be destroyed before the blocks that own them


@contextlib.contextmanager
def window_of(script, **parameters):
    """Runs a QT flowgraph as its main() does. Use it in a process of its own."""
    from PyQt5 import QtWidgets

    application = QtWidgets.QApplication([])
    names = runpy.run_path(str(script))
    graph = names[pathlib.Path(script).stem](**parameters)
    _alive.extend([graph, application])
    names.get("snippets_main_after_init", lambda graph: None)(graph)
    graph.start()
    names.get("snippets_main_after_start", lambda graph: None)(graph)
    graph.show()
    try:
        yield graph
    finally:
        graph.close()
