# SPDX-License-Identifier: GPL-3.0-or-later
"""`mccdma doctor`: checks the installation, and prints the fix for each fault.

`probe` gathers facts in a child process, which sees what a user's program would and may crash. The
other modules turn those facts into findings.
"""

import argparse
import json
import os
import signal
import subprocess
import sys
import tempfile
from dataclasses import asdict

from ... import memory
from .. import console
from . import companion, imports, libraries, running
from .findings import FAULT, Facts, Finding, Installation

PROBE_SECONDS = 120


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--usrp", metavar="ARGS", nargs="?", const="",
                        help="also look for radios, all or those that match ARGS such as "
                             "type=b200; UHD then broadcasts on the network")
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")


def gather(own: Installation, usrp: str | None) -> Facts:
    """A step that ended the probe gets that for its error. Later steps are absent."""
    command = [sys.executable, os.path.join(os.path.dirname(__file__), "probe.py"), own.python]
    command += [] if usrp is None else [usrp]
    quiet = {"UHD_LOG_CONSOLE_LEVEL": "warning"}
    with tempfile.TemporaryFile() as lines, tempfile.TemporaryFile() as errors:
        try:
            status = subprocess.run(
                command, stdin=subprocess.DEVNULL, stdout=lines, stderr=errors,
                env=os.environ | quiet, timeout=PROBE_SECONDS).returncode
            end = (f"Python crashed ({signal.strsignal(-status)})" if status < 0
                   else f"Python ended with status {status}")
        except subprocess.TimeoutExpired:
            end = f"no answer within {PROBE_SECONDS} s"
        lines.seek(0)
        # Start-up files of Python may print too.
        steps = dict(json.loads(line) for line in lines if line.startswith(b'["'))
        if steps.get("radios"):
            errors.seek(0)
            steps["radios"]["log"] = errors.read(1 << 16).decode(errors="replace")
    return {name: {"error": end} if found is None else found
            for name, found in ({"numpy": None} | steps).items()}


def describe(findings: list[Finding]) -> list[str]:
    lines = []
    for finding in findings:
        status = finding.status.upper() if finding.status == FAULT else finding.status
        lines.append(f"{status:<6}{finding.check:<12}{finding.detail}")
        if finding.fix:
            lines.append(f"{'':<18}{'To fix it' if finding.status == FAULT else 'If you wish'}:")
            lines.append(f"{'':<20}{finding.fix}")
    faults = sum(finding.status == FAULT for finding in findings)
    lines += ["", f"{console.count(faults, 'fault')}. Apply the first fix, then run this again."
              if faults else "No faults."]
    if any(finding.fix.startswith(("export ", "unset ")) for finding in findings):
        lines.append("An export or unset lasts for this shell; to keep it, add it to ~/.profile.")
    return lines


def run(args: argparse.Namespace) -> console.Result:
    own = Installation.of(args.installation)
    facts = gather(own, args.usrp)
    findings = [finding for part in (imports, libraries, companion, running)
                for finding in part.check(own, facts)]
    sound = all(finding.status != FAULT for finding in findings)
    if not sound and memory.limits() and memory.is_short():
        raise MemoryError  # the faults would be its symptoms
    fields = {"version": own.version, "checks": [asdict(finding) for finding in findings]}
    return console.Result(sound, fields, describe(findings))
