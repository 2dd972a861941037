# SPDX-License-Identifier: GPL-3.0-or-later
"""The folders and modules of the Python package depend one way."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[2] / "python/mccdma"
# Each may use those before it, and the modules beside them, which use no folder.
FOLDERS = ["recording", "sweep", "figures", "gui", "cli"]


def rank(name):
    """Of a dotted name within gnuradio.mccdma; -1 outside the folders."""
    first = name.removeprefix("gnuradio.mccdma.").split(".")[0]
    return FOLDERS.index(first) if first in FOLDERS else -1


def imports(path, package):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_a_folder_uses_only_those_before_it():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(FOLDERS)
    uses = []
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        package = ".".join(["gnuradio.mccdma", *path.parent.relative_to(PACKAGE).parts])
        uses += [(path, package, name) for name in imports(path, package)]
    assert any(rank(package) > rank(name) >= 0 for _, package, name in uses)
    assert [(path, name) for path, package, name in uses if rank(name) > rank(package)] == []


def order_modules(root):
    """Raises CycleError, which lists the circle. Imports in functions or for types count too."""
    paths = {".".join(["gnuradio.mccdma", *path.relative_to(root).with_suffix("").parts])
             .removesuffix(".__init__"): path for path in root.rglob("*.py")}
    uses = {}
    for module, path in paths.items():
        package = module if path.stem == "__init__" else module.rpartition(".")[0]
        used = {name if name in paths else name.rpartition(".")[0]
                for name in imports(path, package)}
        # Any module may reach the extension's names through the package itself.
        uses[module] = used & paths.keys() - {"gnuradio.mccdma"}
    return list(TopologicalSorter(uses).static_order())


def test_no_modules_use_each_other():
    order = order_modules(PACKAGE)
    assert order.index("gnuradio.mccdma.sweep.plot") < order.index("gnuradio.mccdma.sweep.result")


def test_a_circle_is_found(tmp_path):
    (tmp_path / "a.py").write_text("def draw():\n    from . import b\n")
    (tmp_path / "b.py").write_text("import gnuradio.mccdma.c\n")
    (tmp_path / "c.py").write_text("if TYPE_CHECKING:\n    from .a import draw\n")
    with pytest.raises(CycleError):
        order_modules(tmp_path)
