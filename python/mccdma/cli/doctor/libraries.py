# SPDX-License-Identifier: GPL-3.0-or-later
"""Which libraries the extension loads, and whether the versions fit together."""

import filecmp
import glob
import importlib.metadata
import os
import re
import shutil
import sys
from typing import Iterator

from ...packages import install
from .findings import FAULT, NOTE, OK, Facts, Finding, Installation, drop, output_of, rebuild, same

OPTIONAL = (("matplotlib", "matplotlib", "matplotlib-base", "plots"),
            ("dask", "distributed", "distributed", "--scheduler"))


def check(own: Installation, facts: Facts) -> Iterator[Finding]:
    if "package" in facts:
        files = facts.get("mapped", {}).get("files") or linked(own)
        found = [*library(own, "libmccdma", own.library, files),
                 *library(own, "libgnuradio-mccdma", own.blocks_library, files), *boost(own, facts)]
        yield from found
        # A wrong library explains a failed import or a wrong version, and has the better fix.
        fix = next((each.fix for each in found if each.status == FAULT), rebuild(own))
        yield from extension(own, facts, fix)
        yield from dependencies(facts, files)
    for name, distribution, package, purpose in OPTIONAL:
        try:
            yield Finding(name, OK, importlib.metadata.version(distribution))
        except importlib.metadata.PackageNotFoundError:
            yield Finding(name, NOTE, f"absent; needed only for {purpose}", install(package))


def linked(own: Installation) -> list[str]:
    """What the loader would take, for an extension that cannot be imported."""
    extensions = glob.glob(os.path.join(glob.escape(own.package), "mccdma_python*.so"))
    listing = output_of("ldd", *extensions)
    return re.findall(r"^\t(?:\S+ => )?(/.*) \(0x\w+\)$", listing, re.M) or searched()


def searched() -> list[str]:
    """One damaged library makes ldd list none, so this looks where a stray one would be."""
    folders = os.environ.get("LD_LIBRARY_PATH", "").split(":")
    return [path for folder in folders if folder
            for path in glob.glob(os.path.join(glob.escape(folder), "lib*mccdma.so.*"))]


def named(name: str, files: list[str]) -> list[str]:
    return [path for path in files if os.path.basename(path).startswith(f"{name}.so")]


def library(own: Installation, name: str, folder: str, files: list[str]) -> Iterator[Finding]:
    major = own.version.partition(".")[0]
    ours = os.path.join(folder, f"{name}.{major}.dylib" if sys.platform == "darwin"
                        else f"{name}.so.{major}")
    if not os.path.exists(ours):
        yield Finding("library", FAULT, f"{ours} is missing", rebuild(own))
        return
    used = named(name, files)
    for path in used[:1] if all(same(path, used[0]) for path in used) else used:
        if same(path, ours):
            yield Finding("library", OK, ours)
        elif os.path.exists(path) and filecmp.cmp(path, ours, shallow=False):
            yield Finding("library", NOTE, f"{path} is loaded, an equal copy of {ours}",
                          unshadow(own, name, path))
        else:
            yield Finding("library", FAULT, f"{path} is loaded in place of {ours}",
                          unshadow(own, name, path))
    cache = output_of(shutil.which("ldconfig") or "/sbin/ldconfig", "-p")
    for path in re.findall(rf"^\t{name}\.so\.\d+ .* => (.*)$", cache, re.M):
        if os.path.exists(path) and not any(same(path, known) for known in [ours, *used]):
            yield Finding("library", NOTE, f"C and C++ programs may load a second copy, {path}")


def unshadow(own: Installation, name: str, path: str) -> str:
    def holds_it(folder: str) -> bool:
        pattern = os.path.join(glob.escape(folder), f"{name}.so*")
        return any(same(each, path) for each in glob.glob(pattern))

    return (drop("LD_PRELOAD", lambda entry: bool(named(name, [entry])), ": ")
            or drop("LD_LIBRARY_PATH", holds_it) or rebuild(own))


def boost(own: Installation, facts: Facts) -> Iterator[Finding]:
    """Two versions in one process can work, so it is a fault only if the self test fails."""
    theirs = facts["gnuradio"]["boost"]
    if own.boost in theirs:
        yield Finding("boost", OK, f"{own.boost}, as in GNU Radio")
    elif theirs:
        yield Finding("boost", NOTE if "bytes" in facts.get("packet", {}) else FAULT,
                      f"mismatched Boost: built with {own.boost}, but GNU Radio uses {theirs[0]}",
                      f"{install('libboost-devel', theirs[0])} && {rebuild(own)}")


def release(version: str) -> list[str]:
    """GNU Radio keeps its binary interface while the first three numbers stay the same."""
    return re.findall(r"\d+", version)[:3]


def extension(own: Installation, facts: Facts, fix: str) -> Iterator[Finding]:
    package, running = facts["package"], facts["gnuradio"]["version"]
    if "error" in package:
        yield Finding("extension", FAULT, f"cannot be loaded: {package['error']}", fix)
    elif package["version"] != own.version:
        yield Finding("version", FAULT, f"the library is {package['version']}, but the command and "
                      f"the package are {own.version}", fix)
    else:
        yield Finding("version", OK, f"library and package are {own.version}")
    built = f"built against GNU Radio {own.gnuradio}"
    if release(running) == release(own.gnuradio):
        yield Finding("version", OK, built)
    else:
        yield Finding("version", FAULT, f"{built}, but {running} is running", rebuild(own))


def dependencies(facts: Facts, files: list[str]) -> Iterator[Finding]:
    for name, stem in (("volk", "libvolk"), ("fftw", "libfftw3f")):
        paths = sorted({os.path.realpath(path) for path in named(stem, files)})
        for path in paths:
            version = facts.get(name, {}).get("version") or path.rpartition(".so.")[2]
            if len(paths) == 1:
                yield Finding(name, OK, f"{version} in {os.path.dirname(path)}")
            else:
                yield Finding(name, NOTE, f"{path} is one of {len(paths)} copies that are loaded")
    if "error" in facts.get("uhd", {}):
        yield Finding("uhd", NOTE, f"needed only for radios: {facts['uhd']['error']}",
                      install("gnuradio-uhd", again=True))
    elif "uhd" in facts:
        yield Finding("uhd", OK, facts["uhd"]["version"])
