# SPDX-License-Identifier: GPL-3.0-or-later
"""The folders of the Python package depend one way."""

import ast
from importlib.util import resolve_name
from pathlib import Path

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
