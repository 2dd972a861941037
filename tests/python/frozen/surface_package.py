# SPDX-License-Identifier: GPL-3.0-or-later
"""What the built package offers to Python, GRC and the shell, as lines for surface.py."""

import argparse
import inspect
import re
from pathlib import Path
from unittest import mock

import yaml
from gnuradio import mccdma
from gnuradio.mccdma import cli
from surface_headers import split

ROOT = Path(__file__).resolve().parents[3]
# What GNU Radio calls in a Python block, and users do not.
SCHEDULER = ("work", "general_work", "forecast", "start", "stop")
# Classes that users get, but do not make.
RESULTS = ("Envelope", "Interrupted", "Sweep")


def signatures(function):
    """Names and defaults. Types are left out, as each pybind11 spells them its own way."""
    if inspect.isfunction(function):
        plain = inspect.signature(function)
        plain = plain.replace(return_annotation=plain.empty, parameters=[
            each.replace(annotation=each.empty) for each in plain.parameters.values()])
        texts = [str(plain)[1:-1]]
    else:
        pattern = rf"^(?:\d+\. )?{function.__name__}\((?!\*args)(.*)\) -> "
        texts = re.findall(pattern, function.__doc__, re.M)
        assert texts, f"{function} has no signature"
    for text in texts:
        bare = [re.sub(r"^(\w+): .*?(?: (=) |$)", r"\1\2", each) for each in split(text, ",")]
        yield "(" + ", ".join(each for each in bare if each != "self") + ")"


def describe(name, thing):
    if inspect.ismodule(thing):
        for member in sorted(getattr(thing, "__all__", vars(thing))):
            if not member.startswith("_"):
                yield from describe(f"{name}.{member}", getattr(thing, member))
    elif inspect.isclass(thing):
        yield f"{name}: a class"
        if thing.__name__ not in RESULTS:
            yield from (f"{name}: {each}" for each in signatures(thing.__init__))
        for member in sorted(vars(thing)):
            if not member.startswith("_") and member not in SCHEDULER:
                yield from describe(f"{name}.{member}", getattr(thing, member))
    elif callable(thing):
        yield from (f"{name}: {each}" for each in signatures(thing))
    else:
        yield f"{name}: an attribute"


def python_lines():
    from gnuradio.mccdma.gui.dashboard import dashboard

    yield from describe("mccdma", mccdma)
    yield from describe("mccdma.gui.dashboard.dashboard", dashboard)
    for block in (mccdma.transmitter(mccdma.settings()), mccdma.receiver(mccdma.settings()),
                  mccdma.file_packet_source(__file__), mccdma.file_packet_sink("")):
        yield from (f"mccdma.{type(block).__name__}.stats() {key}: a key" for key in block.stats())


def port_lines(name, ports):
    streams = [port for port in ports if port.get("domain", "stream") == "stream"]
    for number, port in enumerate(streams):
        yield f"{name} {number}: " + ", ".join(
            f"{key} {port[key]}" for key in ("dtype", "vlen", "multiplicity") if key in port)
    yield from (f"{name} {port['id']}: messages" for port in ports if port not in streams)
    yield f"{name}s: {sum(not port.get('optional') for port in ports)} to be connected"


def grc_lines():
    for path in sorted((ROOT / "grc").glob("*.block.yml")):
        block = yaml.load(path.read_text(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        for parameter in block.get("parameters", []):
            name, options = f"{block['id']} {parameter['id']}", parameter.get("options", [])
            default = parameter.get("default", options[0] if options else "")
            yield f"{name}: {parameter['dtype']}" + f", default {default}" * (default != "")
            if options:
                yield f"{name}: one of " + " | ".join(map(str, options))
        for side in ("input", "output"):
            yield from port_lines(f"{block['id']} {side}", block.get(side + "s", []))


def settings_lines():
    for scheme in mccdma.profiles():
        for entry in mccdma.settings(scheme).info():
            name = f"{scheme} {entry['key']}"
            yield f"{name}: default {entry['initial']}"
            if entry["choices"]:
                yield f"{name}: one of " + " | ".join(entry["choices"])
            if entry["minimum"] is not None:
                yield f"{name}: from {entry['minimum']:.12g} to {entry['maximum']:.12g}"
            if entry["live"]:
                yield f"{name}: live"


def argument_lines(parser):
    actions = [each for each in parser._actions
               if not isinstance(each, (argparse._HelpAction, argparse._SubParsersAction))]
    positional = [each for each in actions if not each.option_strings]
    for action in actions:
        takes = {0: "no value", None: "a value", "?": "a value or none"}.get(action.nargs, "values")
        if isinstance(action, argparse._AppendAction):
            takes += ", may be repeated"
        if action.nargs != 0 and action.default not in (None, []):
            takes += f", default {action.default}"
        for name in action.option_strings or [f"argument {positional.index(action) + 1}"]:
            yield f"{parser.prog} {name}: {takes}"
            if action.choices:
                yield f"{parser.prog} {name}: one of " + " | ".join(action.choices)
    required = [each for each in actions if each.required and each.nargs != "*"]
    yield f"{parser.prog}: requires {len(required)} of these"


def command_lines():
    with mock.patch.object(cli.Parser, "parse_args", lambda parser, *_: parser):
        yield from argument_lines(cli.parse([], {}))
        for name in cli.COMMANDS:
            [commands] = cli.parse([name], {})._subparsers._group_actions
            yield from argument_lines(commands.choices[name])
