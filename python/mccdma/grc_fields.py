# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks a block's fields inside GNU Radio Companion, so that one mistake gives one message.

The blocks' descriptions call these with `locals()`, which there holds the value of each field.
Generated flowgraphs do not use them. A dtype is evaluated before the block's imports, and
so has to reach this module through `__import__`.
"""

import contextlib
import importlib
import inspect
import os
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .code_files import read_codes
from .mccdma_python import gold_code, kernels, settings

Fields = Mapping[str, Any]

_MODEMS = {"mccdma_transmitter", "mccdma_receiver", "mccdma_burst_framer",
           "mccdma_burst_synchronizer"}
_KEEP_THE_RATE = {"mccdma_amplifier", "mccdma_fading_channel", "blocks_throttle", "blocks_head",
                  "blocks_throttle2", "blocks_add_xx", "blocks_multiply_const_vxx", "blocks_delay",
                  "channels_channel_model", "mccdma_front_end"}


def _overrides(scheme: str, fields: Fields) -> dict[str, Any]:
    return {key: fields[key] for key in settings(scheme).to_dict() if key in fields}


def _usable(scheme: str, overrides: Fields) -> Any:
    """The settings, less any values that do not fit: a variable that fails to evaluate would put
    errors on every block that uses it. Antennas come first, so that ports keep their wires."""
    result = settings(scheme)
    with contextlib.suppress(ValueError):
        return result.changed(overrides).check()
    for key in sorted(overrides, key=lambda key: not str(key).endswith("_antennas")):
        with contextlib.suppress(ValueError):
            result = result.changed({key: overrides[key]}).check()
    return result


def _block(fields: Fields) -> Any:
    """GRC does not tell an expression which block it is in, so this finds it among the callers."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        block = frame.f_locals.get("self")
        if getattr(block, "block_namespace", None) is fields:
            return block
    return None


def _reported(fields: Fields) -> bool:
    """Whether a field has its message already. To a value that it cannot evaluate, GRC adds a
    second one about the type of None, which is dropped here."""
    block = _block(fields)
    wrong = [each for each in block.params.values() if not each.is_valid()] if block else []
    for each in wrong:
        del getattr(each, "_error_messages", [])[1:]
    return bool(wrong)


def _report(fields: Fields, field: str, message: str) -> bool:
    """Puts the message on a field. Where it cannot, it gives False, and the assert fails."""
    block = _block(fields)
    if block and not _reported(fields):
        block.params[field].add_error_message(f"{block.name}: {message}")
    return block is not None


def require(fields: Fields, field: str, holds: Callable[[], bool], rule: str) -> bool:
    """One rule for one field, such as "must be 1 to 64"."""
    return _reported(fields) or holds() or _report(fields, field, f"{field} {rule}")


def builds(fields: Fields) -> bool:
    """Makes the block as the flowgraph will, and puts the library's refusal on the field that it
    names. Not for blocks that open files or windows."""
    block = _block(fields)
    if not block or _reported(fields):
        return True
    try:
        constructor = block.templates.render("make").partition("\nself.")[0]
        block.parent_flowgraph.evaluate(constructor, dict(block.parent_flowgraph.namespace))
    except (ValueError, TypeError) as error:
        changed = [key for key, each in block.params.items()
                   if key != "id" and each.category != "Advanced" and each.value != each.default]
        if isinstance(error, TypeError):  # pybind11's message is a list of signatures
            odd = [key for key in changed if block.params[key].dtype == "raw" and key != "settings"
                   or isinstance(fields[key], int) and not 0 <= fields[key] < 2 ** 31]
            field = [*odd, *changed, "id"][0]
            return _report(fields, field, f"{field} cannot be {block.params[field].value}")
        named = [word for word in re.findall(r"\w+", str(error)) if word in block.params]
        suspects = [key for key in named if key in changed] + named + changed
        return _report(fields, [*suspects, "id"][0], str(error))
    return True


def _evaluate_profile(block: Any) -> Any:
    """A bare name or path that is no variable makes the field a string, so that GRC quotes it."""
    field, dtype = block.params["settings"], "raw"
    if re.fullmatch(r"[\w./ -]+", field.value):
        try:
            block.parent_flowgraph.evaluate(field.value)
        except Exception:
            dtype = "string"
    field.dtype = dtype
    field.rewrite()
    return field.get_evaluated()


def look_up(fields: Fields, optional: bool = False) -> str:
    """Turns the Profile field's value into settings, or reports why it cannot.

    It serves as the dtype of a hidden field after the Profile, since GRC evaluates that before it
    counts the ports. While the Profile is wrong, the ports keep their wires.
    """
    if not (block := _block(fields)):
        return "raw"
    field, given = block.params["settings"], _evaluate_profile(block)
    if optional and (given is None or isinstance(given, dict)):
        return "raw"
    try:
        field._evaluated = settings(given).check()
    except (TypeError, ValueError) as error:
        advice = ("a Profile is the ID of a profile block, a name such as mdmc or the path of a "
                  f"profile file, not {given!r}")
        if field.is_valid():
            field.add_error_message(
                f"{block.name}: {advice if isinstance(error, TypeError) else error}")
        field._evaluated = {key: 1 + max((len(port.clones) for port in ports), default=0) for
                            key, ports in (("tx_antennas", block.sources),
                                           ("rx_antennas", block.sinks))}
    return "raw"


def antennas(fields: Fields, key: str) -> int:
    """The Profile's tx_antennas or rx_antennas, for the ports of a block with no hidden field."""
    look_up(fields)
    block = _block(fields)
    return int(block.params["settings"].get_evaluated().get(key)) if block else 1


def link_inputs(fields: Fields) -> int:
    """A Link's receive antennas. `builds` reports a Receiving Profile that is wrong."""
    with contextlib.suppress(TypeError, ValueError):
        return int(settings(fields["receiving"]).get("rx_antennas"))
    return int(fields["settings"].get("rx_antennas")) if fields["settings"] else 1


def look_up_channel(fields: Fields) -> str:
    """As look_up, for the Fading Channel, whose Profile fills in three of its fields."""
    look_up(fields, optional=True)
    block = _block(fields)
    if block and isinstance(chosen := block.params["settings"].get_evaluated(), settings):
        for key in ("tx_antennas", "rx_antennas", "sps"):
            block.params[key].set_value(chosen.get(key))
    return "raw"


def _modems(block: Any, upstream: bool, seen: set[Any]) -> Iterator[Any]:
    """The blocks with a Profile whose samples reach this block, or come from it, at their rate."""
    seen.add(block)
    for port in block.sinks if upstream else block.sources:
        for wire in port.connections(enabled=True) if port.domain == "stream" else ():
            other = wire.source_block if upstream else wire.sink_block
            if other.key in _MODEMS:
                yield other
            elif other.key in _KEEP_THE_RATE and other not in seen:
                yield from _modems(other, upstream, seen)


def other_sps(fields: Fields) -> str:
    """Names a modem block wired to this one whose samples per chip differ, or gives ''."""
    block = _block(fields)
    for upstream in (True, False) if block else ():
        for other in _modems(block, upstream, set()):
            chosen = other.params["settings"].get_evaluated()
            if isinstance(chosen, settings) and int(chosen.get("sps")) != fields["sps"]:
                return f"{other.name} has {chosen.get('sps')}"
    return ""


def sps_label(fields: Fields) -> str:
    other = other_sps(fields)
    return f"Samples per Chip (WARNING: {other})" if other else "Samples per Chip"


def warn_of_sps(fields: Fields) -> bool:
    """Says so once in GRC's console. It is no error, since such a flowgraph runs."""
    block, other = _block(fields), other_sps(fields)
    text = other and (f"{block.name}: Samples per Chip is {fields['sps']}, but {other}. Delays, "
                      "Doppler and carrier offset are scaled wrongly. Give it the same Profile.")
    if block and text != getattr(block, "sps_warning", "") and not _reported(fields):
        block.sps_warning = text
        if text:
            importlib.import_module("gnuradio.grc.core.Messages").send_warning(text)
    return True


def value(scheme: str, fields: Fields) -> Any:
    return _usable(scheme, _overrides(scheme, fields))


def check(scheme: str, fields: Fields) -> bool:
    """Checks each field that is a key, and the keys against each other."""
    overrides = _overrides(scheme, fields)
    try:
        settings(scheme, overrides).check()
    except ValueError as error:
        named = (word for word in re.findall(r"\w+", str(error)) if word in overrides)
        return _report(fields, next(named, "id"), str(error))
    return True


def named_value(fields: Fields) -> Any:
    try:
        values = settings(fields["profile"]).to_dict()
    except ValueError:
        values = settings().to_dict()
    overrides = fields["overrides"] if isinstance(fields["overrides"], dict) else {}
    return _usable(values["scheme"], {**values, **overrides})


def named_check(fields: Fields) -> bool:
    field, overrides = "profile", fields["overrides"]
    try:
        chosen = settings(fields["profile"])
        if overrides != {}:
            field = "overrides"
        if not isinstance(overrides, dict):
            raise ValueError("overrides must be a dict, such as {'modulation': '16qam'}")
        chosen.changed(overrides).check()
    except ValueError as error:
        return _report(fields, field, str(error))
    return True


def codes_check(fields: Fields) -> bool:
    """Checks a spreader's or despreader's codes, other than Walsh codes."""
    field = {"gold": "codes", "expression": "matrix", "file": "path"}[fields["family"]]
    matrix, path, first = fields["matrix"], fields["path"], fields["first_code"]
    try:
        if field == "codes":
            matrix = (gold_code(fields["degree"], first + k) for k in range(fields["codes"]))
        elif field == "path":
            if path and not os.path.isabs(path) and not os.path.exists(path):
                return True  # the flowgraph may run in another folder
            matrix = read_codes(path, fields["binary"])
        kernels.despread([], matrix, powers=list(fields["powers"]) or None,
                         detector=fields.get("detector", "matched"))
    except (OSError, TypeError, ValueError) as error:
        return _report(fields, "powers" if str(error).startswith("powers") else field, str(error))
    return True
