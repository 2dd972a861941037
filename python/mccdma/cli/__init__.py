# SPDX-License-Identifier: GPL-3.0-or-later
"""The `mccdma` command.

Each subcommand is a module of this package with `add_arguments(parser)` and `run(args) -> Result`.
It reports bad usage or input by raising ValueError or OSError. Its `SHARED`, if any, adapts the
shared options.

`doctor` and `--version` must work while gnuradio.mccdma cannot be imported. The entry point then
skips that package's `__init__`, so this file, `console` and `doctor` import only `terminal`,
`memory` and the standard library.
"""

import argparse
import importlib
import re
import sys
from typing import Any, NoReturn

from .. import memory
from . import console

COMMANDS = {
    "loopback": "send a file through transmitter, channel model or radio, and receiver",
    "tx": "send a file to a recording or a radio",
    "rx": "receive a file from a recording or a radio",
    "link": "hold a two-way link between radios, for files and IP",
    "inspect": "draw what is in a recording, and find the options that decode it",
    "sound": "measure the channel in a recording, for --channel to replay",
    "air": "hold the air between virtual USRPs in other processes, until Ctrl-C",
    "measure": "step a level, a gain or a setting on radios, and draw the error rates",
    "ber": "simulate a scheme's bit error rate, starting from its paper's set-up",
    "per": "simulate the whole modem's packet error rate",
    "compare": "measure profiles side by side: rate, sensitivity, peaks and speed",
    "reproduce": "draw the papers' figures, as plots and CSV",
    "doctor": "check the installation, and print the fix for each fault",
}
DATA_OPTIONS = (("output", "-o"), ("receive", "--receive"), ("log", "--log"))
STATUSES = ("Exit status: 0 complete; 1 data missing or nothing found; 2 bad usage, input or "
            "output, or lack of memory.")
DOCTOR_STATUSES = "Exit status: 0 sound; 1 a fault was found; 2 bad usage."


class Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        # By itself argparse takes -1e-3 for an option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def parse(argv: list[str], installation: dict[str, str]) -> argparse.Namespace:
    """Imports only the subcommand that is asked for."""
    parser = Parser(prog="mccdma", description="A multicode CDMA packet modem.", epilog=STATUSES)
    version = installation.get("version") or importlib.import_module("..", __name__).version()
    parser.add_argument("--version", action="version", version=f"mccdma {version}")
    parser.set_defaults(installation=installation)
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=DOCTOR_STATUSES if name == "doctor" else STATUSES, allow_abbrev=False)
        if argv[:1] == [name]:
            module = importlib.import_module(f".{name}", __name__)
            module.add_arguments(command)
            if name != "doctor":
                from . import options
                options.add_shared(command, getattr(module, "SHARED", {}))
            command.set_defaults(run=module.run)
    return parser.parse_args(argv)


def main(argv: list[str] | None = None, installation: dict[str, str] | None = None) -> int:
    """`installation` holds the fields of `doctor.findings.Installation`."""
    argv = sys.argv[1:] if argv is None else argv
    output = console.Output(as_json="--json" in argv)
    try:
        args = parse(argv, installation or {})
        output.claim([option for name, option in DATA_OPTIONS
                      if getattr(args, name, None) == "-"])
        result: console.Result = args.run(args)
    except Exception as error:
        if memory.explains(error):
            result = console.Result(error=memory.message())
        elif isinstance(error, (ValueError, OSError)):
            result = console.Result(error=console.describe(error))
        elif memory.NO_THREAD.search(str(error)):
            result = console.Result(error="cannot start a thread: see `ulimit -u`")
        else:
            raise
    if memory.struck():
        result.complete, result.error = False, memory.message()
    return output.finish(result)
