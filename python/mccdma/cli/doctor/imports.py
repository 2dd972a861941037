# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether `from gnuradio import mccdma` works, and finds this copy."""

import os
import re
import shutil
import site
import sys
from typing import Iterator

from ...packages import install, sudo
from .findings import (FAULT, NOTE, OK, Facts, Finding, Installation, drop, output_of, prepend,
                       quote, same, set_aside, uninstall_package)


def check(own: Installation, facts: Facts) -> Iterator[Finding]:
    yield interpreter()
    # GNU Radio's bindings refuse a NumPy of another major version only once they are loaded.
    if "numpy" in (error := facts.get("gnuradio", {}).get("error", "")).lower():
        yield broken("numpy", "numpy", facts, f"GNU Radio cannot use it: {error}")
        return
    if wanted := re.search(r"libboost_\w+\.so\.(\d+\.\d+)", error):
        yield Finding("boost", FAULT, f"mismatched Boost: GNU Radio needs {wanted[1]}: {error}",
                      install("libboost", wanted[1]))
        return
    for name, package in (("numpy", "numpy"), ("gnuradio", "gnuradio-core")):
        if name not in facts:
            return
        if "error" in facts[name]:
            yield broken(name, package, facts, facts[name]["error"])
        else:
            yield Finding(name, OK, f"{facts[name]['version']} in {folder_of(name, facts)}")
    if "folders" in facts.get("copies", {}):
        yield from package_path(own, facts["copies"]["folders"])


def interpreter() -> Finding:
    """The command and GRC name their interpreter, so only the user's own scripts can suffer."""
    ours = f"{sys.executable}, version {sys.version.split()[0]}"
    first = shutil.which("python3")
    if first == sys.executable or (first and output_of(
            first, "-c", "from gnuradio import gr; import sys; print(sys.version)"
    ).strip().endswith(sys.version)):
        return Finding("python", OK, ours)
    other = f"the first python3 on PATH, {first}, lacks this GNU Radio" if first else \
        "there is no python3 on PATH"
    return Finding("python", NOTE, f"{other}; run flowgraphs with {ours}",
                   prepend("PATH", os.path.dirname(sys.executable)))


def folder_of(name: str, facts: Facts) -> str:
    """The entry of sys.path that an import takes the module from."""
    file: str = facts.get(f"{name}_place", {}).get("file") or ""
    return os.path.dirname(file.removesuffix("/__init__.py"))


def broken(name: str, package: str, facts: Facts, error: str) -> Finding:
    folder = folder_of(name, facts)
    if not folder:
        return Finding(name, FAULT, f"cannot be imported: {error}", install(package))
    fix = drop("PYTHONPATH", lambda entry: same(entry, folder))
    if not fix and same(folder, site.getusersitepackages()):
        fix = "export PYTHONNOUSERSITE=1"
    if not fix and name == "numpy" and folder.startswith("/usr/local/"):
        fix = f"{sudo(folder)}{quote(sys.executable)} -m pip uninstall numpy"
    return Finding(name, FAULT, f"the copy in {folder} does not work: {error}",
                   fix or install(package, again=True))


def package_path(own: Installation, folders: list[str]) -> Iterator[Finding]:
    others = list(dict.fromkeys(folder for folder in folders if not same(folder, own.package)))
    if not folders:
        yield Finding("import", FAULT, f"Python does not search {own.python}, so "
                      "`from gnuradio import mccdma` fails", prepend("PYTHONPATH", own.python))
    elif same(folders[0], own.package):
        yield Finding("import", OK, f"gnuradio.mccdma is {own.package}")
        for other in others:
            yield Finding("import", NOTE, f"a second copy, not in use, is in {other}")
    else:
        yield Finding("import", FAULT, f"Python imports another copy, {folders[0]}, in place of "
                      f"{own.package}", unshadow(own, folders[0]))


def unshadow(own: Installation, other: str) -> str:
    """A copy inside GNU Radio's own package comes first, whatever PYTHONPATH says."""
    parent = os.path.dirname(other)
    if not os.path.exists(os.path.join(parent, "__init__.py")):
        return prepend("PYTHONPATH", own.python)
    return uninstall_package(other) or set_aside(parent, "mccdma")
