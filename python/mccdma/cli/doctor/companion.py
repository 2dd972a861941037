# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether GNU Radio Companion shows this copy's blocks.

It walks each of its paths with their subfolders. Of two blocks with one ID, the later one wins.
"""

import fnmatch
import os
import re
from pathlib import Path
from typing import Iterator

from ...packages import install
from ..console import count
from .findings import (FAULT, NOTE, OK, Facts, Finding, Installation, drop, prepend, quote, rebuild,
                       same, set_aside, uninstall_package)

PATTERN = "*mccdma_*.block.yml"


def blocks_under(entry: str) -> list[Path]:
    files = [entry] if os.path.isfile(entry) else [
        os.path.join(folder, name) for folder, _, names in os.walk(entry) for name in sorted(names)]
    return [Path(file) for file in files
            if fnmatch.fnmatch(os.path.basename(file), PATTERN) and os.access(file, os.R_OK)]


def check(own: Installation, facts: Facts) -> Iterator[Finding]:
    if "companion" not in facts:
        return
    if "error" in facts["companion"]:
        yield Finding("grc", NOTE, "GNU Radio Companion cannot be loaded: "
                      f"{facts['companion']['error']}", install("gnuradio-grc", again=True))
        return
    ours = {file.name: file for file in blocks_under(own.grc)}
    if not ours:
        yield Finding("grc", FAULT, f"the block files are missing from {own.grc}", rebuild(own))
        return
    seen = [file for entry in facts["companion"]["paths"] for file in blocks_under(entry)]
    found = list(problems(own, ours, seen, facts.get("package", {}).get("names")))
    if stale := facts.get("cache", {}).get("stale"):
        found.append(Finding("grc", FAULT, f"its cache has {count(len(stale), 'outdated block')}",
                             f"rm {quote(facts['cache']['file'])}"))
    if all(finding.status != FAULT for finding in found):
        yield Finding("grc", OK, f"{count(len(ours), 'block')} of {own.grc}")
    yield from found


def problems(own: Installation, ours: dict[str, Path], seen: list[Path],
             names: list[str] | None) -> Iterator[Finding]:
    winners = {file.name: file for file in seen}
    if missing := ours.keys() - winners.keys():
        yield Finding("grc", FAULT, f"GNU Radio Companion does not search {own.grc}, and lacks "
                      f"{count(len(missing), 'block')}", prepend("GRC_BLOCKS_PATH", own.grc))
    for folder in dict.fromkeys(file.parent for file in seen):
        files = list(dict.fromkeys(file for file in seen if file.parent == folder))
        gone = [file for file in files if names and is_obsolete(file, names)]
        twins = [file for file in files
                 if file.name in ours and not same(str(file), str(ours[file.name]))]
        stale = [file for file in twins if winners[file.name] == file
                 and file.read_bytes() != ours[file.name].read_bytes()]
        if stale or gone:
            bad = sorted({*stale, *gone})
            yield Finding("grc", FAULT, f"it shows {count(len(bad), 'block')} of another version "
                          f"from {folder}, such as {bad[0].name}",
                          remove(own, sorted({*twins, *gone})))
        elif twins and any(same(str(file.parent), own.grc) for file in seen):
            yield Finding("grc", NOTE, f"it warns of {count(len(twins), 'block')} that it also "
                          f"finds in {folder}", remove(own, twins))


def is_obsolete(file: Path, names: list[str]) -> bool:
    """Whether it makes something that the package lacks, as a user's own block never would."""
    made = re.search(r"^ *make:[\s|>-]*mccdma\.(\w+)\(", file.read_text("utf-8", "replace"), re.M)
    return made is not None and made[1] not in names


def remove(own: Installation, files: list[Path]) -> str:
    """Takes the folder off the path if that loses nothing else, and else renames the files."""
    folder = files[0].parent
    is_own = same(str(folder), own.grc)
    if not is_own and set(folder.rglob("*.yml")) == set(files):
        if fix := drop("GRC_BLOCKS_PATH", lambda entry: bool(entry) and same(entry, str(folder))):
            return fix
    if not is_own and (fix := uninstall_package(str(files[0]))):
        return fix
    every = len(files) > 1 and set(folder.glob(PATTERN)) == set(files)
    return set_aside(str(folder), PATTERN if every else " ".join(quote(f.name) for f in files))
