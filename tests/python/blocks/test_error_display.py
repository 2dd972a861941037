# SPDX-License-Identifier: GPL-3.0-or-later
"""The measuring blocks from GRC, with the QT GUI Error Display."""

import yaml
from companion import ROOT, grcc, own_files, python

WATCH = """
import sys
from PyQt5 import QtWidgets
from companion import wait_until, window_of

with window_of(sys.argv[1]) as graph:
    def shows(name, text):
        wait_until(lambda: text in graph.display.text(name), lambda: graph.display.text(name))

    shows("ber", "BER: 0\\n95% interval: 0 to ")
    shows("ber", "0 of 20,480 bits wrong")
    shows("per", "0 missed and 0 bad of 20 bursts")
    graph.display.widget.findChild(QtWidgets.QPushButton, "reset").click()
    shows("ber", "BER: unknown")
"""


def test_counts_are_shown_and_the_button_resets_them(tmp_path):
    rows = [("source", "mccdma_test_source", {"seed": "3", "bursts": "20"}),
            ("idle", "blocks_null_source", {"type": "byte"}),
            ("slow", "blocks_throttle", {"type": "byte", "samples_per_second": "1e5"}),
            ("join", "blocks_stream_mux", {"type": "byte", "lengths": "(20 * 1024, 2**30)"}),
            ("counter", "mccdma_error_counter", {"seed": "3"}),
            ("display", "mccdma_error_display", {"title": "User 1"}),
            ("packets", "mccdma_error_counter", {"input": "pdu"}),
            ("receiver", "mccdma_receiver", {}),
            ("nothing", "blocks_vector_source_x", {"repeat": "False"})]
    links = ["source 0 join 0", "idle 0 join 1", "join 0 slow 0", "slow 0 counter 0",
             "counter stats display stats", "display reset counter reset",
             "nothing 0 receiver 0", "receiver pdus packets pdus"]
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    path = tmp_path / "counted.grc"
    path.write_text(yaml.safe_dump({
        "options": {"parameters": {"id": "counted", "generate_options": "qt_gui"},
                    "states": states},
        "blocks": [dict(name=n, id=i, parameters=p, states=states) for n, i, p in rows],
        "connections": [link.split() for link in links],
        "metadata": {"file_format": 1},
    }))
    script = grcc(path, tmp_path)
    printed = python("-c", f"import sys; sys.path.append({str(ROOT / 'tests/python')!r})" + WATCH,
                     script, **own_files(tmp_path))
    assert "counter: no burst arrived" in printed
