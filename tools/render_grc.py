# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws flowgraphs as GNU Radio Companion does, and lists their errors and overlaps.

It needs a display: xvfb-run -a ./dev python tools/render_grc.py -o FOLDER examples/*.grc
"""

import argparse
import itertools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import gi
from gnuradio import gr

Box = tuple[float, float, float, float]  # left, top, right, bottom
OFF_BY_DEFAULT = ("AUTO_HIDE_PORT_LABELS", "HIDE_DISABLED_BLOCKS", "HIDE_VARIABLES",
                  "SHOW_BLOCK_IDS", "SHOW_FLOWGRAPH_COMPLEXITY", "SHOW_PARAMETER_EXPRESSION")


def load_platform() -> Any:
    for library, version in (("Gtk", "3.0"), ("PangoCairo", "1.0")):
        gi.require_version(library, version)
    from gi.repository import Gtk
    from gnuradio.grc.gui.Platform import Platform

    platform = Platform(
        version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix(),
        version_parts=(gr.major_version(), gr.api_version(), gr.minor_version()))
    platform.build_library()
    platform.application = Gtk.Application()  # a canvas looks for one
    platform.application.set_default()
    return platform


def draw(platform: Any, path: Path, picture: Path) -> Any:
    """Returns the flowgraph, laid out."""
    from gnuradio.grc.gui import Actions, Utils

    for name in OFF_BY_DEFAULT:
        getattr(Actions, f"TOGGLE_{name}").set_active(False)
    with mock.patch("gnuradio.grc.gui.canvas.flowgraph._ContextMenu"):  # it needs a main window
        graph = platform.make_flow_graph()
    graph.grc_file_path = str(path)
    graph.import_data(platform.parse_flow_graph(str(path)))
    graph.update()
    Utils.make_screenshot(graph, str(picture))
    return graph


def boxes(graph: Any) -> Iterator[tuple[str, Box]]:
    for block in graph.blocks:
        yield block.name, block.get_extents()
        if block.comment:
            yield f"the comment of {block.name}", block.get_extents_comment()


def touch(one: Box, other: Box) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def points_along(wire: Any) -> Iterator[Box]:
    """Samples the Bezier curve that GRC draws between two ports."""
    start = complex(*wire.source_port.connector_coordinate_absolute)
    end = complex(*wire.sink_port.connector_coordinate_absolute)
    out, into = ((-1j) ** (port.rotation // 90) for port in (wire.source_port, wire.sink_port))
    a, b, c, d = start + 15 * out, start + 50 * out, end - 50 * into, end - 15 * into
    for t in (step / 200 for step in range(201)):
        point = (1 - t) ** 3 * a + 3 * t * (1 - t) * ((1 - t) * b + t * c) + t ** 3 * d
        yield point.real, point.imag, point.real, point.imag


def faults(graph: Any) -> Iterator[str]:
    for element, message in graph.iter_error_messages():
        yield f"{element}: {message}"
    drawn = list(boxes(graph))
    for (name, box), (other, other_box) in itertools.combinations(drawn, 2):
        if touch(box, other_box):
            yield f"{name} overlaps {other}"
    for wire in graph.connections:
        points = list(points_along(wire))
        for name, box in drawn:
            if any(touch(point, box) for point in points):
                yield f"the wire {wire.source_block.name} to {wire.sink_block.name} crosses {name}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("flowgraphs", nargs="+", type=Path, metavar="FILE.grc")
    parser.add_argument("-o", "--output", type=Path, default=Path(), metavar="FOLDER",
                        help="where FILE.png goes")
    options = parser.parse_args()
    for path in options.flowgraphs:
        if not path.is_file():
            parser.error(f"no such file: {path}")
    options.output.mkdir(parents=True, exist_ok=True)
    platform = load_platform()
    found = [f"{path.name}: {fault}" for path in options.flowgraphs
             for fault in faults(draw(platform, path, options.output / f"{path.stem}.png"))]
    for line in found:
        print(line)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
