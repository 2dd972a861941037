# SPDX-License-Identifier: GPL-3.0-or-later
"""The SIMD level, the self test and the radios."""

import os
import re
import shutil
from typing import Any, Iterator

from ...packages import install
from ..uhd_log import cure_for
from .findings import FAULT, NOTE, OK, Facts, Finding, Installation, rebuild


def check(own: Installation, facts: Facts) -> Iterator[Finding]:
    if "used" in facts.get("simd", {}):
        yield simd(facts["simd"])
    if "bytes" in facts.get("packet", {}):
        yield Finding("self-test", OK, f"a packet of {facts['packet']['bytes']} bytes went through "
                      "a Transmitter and a Receiver")
    elif "version" in facts.get("package", {}):
        error = next(step["error"] for name, step in reversed(facts.items())
                     if "error" in step and name not in ("uhd", "radios"))
        yield Finding("self-test", FAULT, error, rebuild(own))
    elif all("error" not in facts.get(name, {}) for name in ("numpy", "gnuradio", "package")):
        name, step = [item for item in facts.items() if "error" in item[1]][-1]
        yield Finding("self-test", FAULT, f"stopped at '{name}': {step['error']}", rebuild(own))
    else:
        yield Finding("self-test", NOTE, "cannot run until the faults above are fixed")
    if "radios" in facts:
        yield from radios(facts["radios"])


def simd(levels: dict[str, Any]) -> Finding:
    wanted, used, best = os.environ.get("MCCDMA_SIMD"), levels["used"], levels["available"][-1]
    if wanted and wanted != used:
        cause = ("this CPU lacks it" if wanted in levels["known"]
                 else f"it must be one of {', '.join(levels['known'])}")
        return Finding("simd", FAULT, f"MCCDMA_SIMD={wanted} is ignored, as {cause}; {used} is in "
                       "use", "unset MCCDMA_SIMD")
    if used != best:
        return Finding("simd", NOTE, f"MCCDMA_SIMD holds it to {used}, though this CPU has {best}",
                       "unset MCCDMA_SIMD")
    return Finding("simd", OK, f"{used}, the best for this CPU")


def radios(search: dict[str, Any]) -> Iterator[Finding]:
    for device in search.get("found", []):
        yield Finding("radio", OK, device)
    log = search.get("log", "")
    for warning in dict.fromkeys(re.findall(r"\[(?:WARNING|ERROR)\] (.*)", log)):
        yield Finding("uhd", NOTE, warning)
    tools = "" if shutil.which("uhd_find_devices") else f"{install('uhd')} && "
    if cure := cure_for(log):
        yield Finding("radio", FAULT, f"a USRP is plugged in, but {cure.cause}: {cure.advice}",
                      f"{tools}{cure.command}")
    elif not search.get("found"):
        cause = search.get("error", "none was found; check its power and cable")
        yield Finding("radio", FAULT, cause, f"{tools}UHD_LOG_CONSOLE_LEVEL=debug uhd_find_devices")
