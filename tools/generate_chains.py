# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the flowgraphs of examples/chains, from the chains in chains.yml."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import yaml

TOOLS = Path(__file__).resolve().parent
FOLDER = TOOLS.parent / "examples/chains"
HEADER = """\
# SPDX-License-Identifier: GPL-3.0-or-later
# Written by ./dev python tools/generate_chains.py; edit a copy.
"""
COLUMN = 304  # pixels from one block of a row to the next

REQUIRE_FREQUENCY = """\
if not self.freq > 0:
    sys.exit('Nothing was sent: set freq (--freq) to a frequency that you may use.')
"""
READ_BACK = """\
tuned = self.usrp.get_center_freq(0)
if abs(tuned - self.freq) > 1e3:
    sys.exit(f'Nothing was {done}: the radio cannot tune to {{self.freq:g}} Hz.')
self.set_rate(self.usrp.get_samp_rate())
print(f'{{tuned / 1e6:g}} MHz, {{self.rate:.0f}} samples a second')
"""
AWAIT_SCHEDULE = """\
self.usrp.set_time_now(uhd.time_spec(0.0), uhd.ALL_MBOARDS)
self.msg_connect(self.usrp, 'async_msgs', self.framer, 'async_msgs')
self.framer.await_schedule()
"""
TIME_BURSTS = "self.framer.schedule(self.usrp.get_time_now().get_real_secs() + 0.5, self.rate)"

Chain = dict[str, Any]


def chains() -> dict[str, Chain]:
    described: dict[str, Chain] = yaml.safe_load((TOOLS / "chains.yml").read_text())
    return described


class Dumper(yaml.SafeDumper):
    """Keeps code and comments in lines, and short lists on one line."""

    def represent_str(self, data: str) -> Any:
        return self.represent_scalar("tag:yaml.org,2002:str", data, "|" if "\n" in data else None)

    def represent_tuple(self, data: tuple[Any, ...]) -> Any:
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=True)


Dumper.add_representer(str, Dumper.represent_str)
Dumper.add_representer(tuple, Dumper.represent_tuple)


class Sheet:
    """A flowgraph of one chain, drawn a row at a time from left to right."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.antennas = chain, chain["antennas"]
        self.blocks: list[dict[str, Any]] = []
        self.wires: list[tuple[str, ...]] = []
        self.x, self.y = 264, 12  # beside the Options block

    def row(self, down: int, x: int = 8) -> None:
        self.x, self.y = x, self.y + down

    def add(self, block: str, kind: str, /, width: int = COLUMN, drop: int = 0, rotation: int = 0,
            enabled: bool = True, **parameters: Any) -> str:
        self.blocks.append({
            "name": block, "id": kind,
            "parameters": {key: str(value) for key, value in parameters.items()},
            "states": {"coordinate": (self.x, self.y + drop), "rotation": rotation,
                       "state": "enabled" if enabled else "disabled"}})
        self.x += width
        return block

    def wire(self, source: str, sink: str, streams: int = 1) -> str:
        self.wires += [(source, str(port), sink, str(port)) for port in range(streams)]
        return sink

    def parameter(self, name: str, label: str, kind: str, value: Any) -> None:
        self.add(name, "parameter", 184, label=label, type=kind, value=value)

    def slider(self, name: str, label: str, start: float, stop: float, step: float) -> None:
        self.add(f"live_{name}", "variable_qtgui_range", 184, label=label, rangeType="float",
                 value=name, start=start, stop=stop, step=step, min_len=100, gui_hint="0,0,1,2")

    def text(self, name: str, title: str, description: str) -> str:
        options = {"id": name, "title": title, "description": description,
                   "generate_options": "qt_gui", "output_language": "python"}
        states = {"coordinate": (8, 8), "rotation": 0, "state": "enabled"}
        body: str = yaml.dump(
            {"options": {"parameters": options, "states": states}, "blocks": self.blocks,
             "connections": self.wires, "metadata": {"file_format": 1}},
            Dumper=Dumper, sort_keys=False, width=90)
        return HEADER + body


def add_profile(sheet: Sheet) -> None:
    """The row of what both ends must agree on."""
    comments = {"unit": "Chips that no\npilot splits", "units": "In a burst", "bits": "In a burst",
                "delay_spread": "The longest\necho, in chips"}
    sheet.row(152)
    sheet.add("profile", "variable_mccdma_raw_profile", 256, unit="unit",
              delay_spread="delay_spread", tx_antennas=sheet.antennas, rx_antennas=sheet.antennas,
              **sheet.chain.get("profile", {}), comment="Both ends need this row alike.")
    for name, value in sheet.chain["variables"].items():
        sheet.add(name, "variable", 144, value=value, comment=comments.get(name, ""))
    sheet.row(208)


def add_sender(sheet: Sheet, bursts: str) -> str:
    last = sheet.add("source", "mccdma_test_source", 216, bits="bits", bursts=bursts)
    for name, kind, arguments in sheet.chain["send"]:
        last = sheet.wire(last, sheet.add(name, f"mccdma_{kind}", **arguments))
    sheet.add("framer", "mccdma_burst_framer", settings="profile", input="tagged", padding=256)
    return sheet.wire(last, "framer", sheet.antennas)


def add_receiver(sheet: Sheet, samples: str, bursts: str = "0") -> None:
    last = sheet.add("synchronizer", "mccdma_burst_synchronizer", settings="profile")
    sheet.wire(samples, last, sheet.antennas)
    plotted, title = sheet.chain["plot"]
    for index, (name, kind, arguments) in enumerate(sheet.chain["receive"]):
        sheet.add(name, kind if kind == "epy_block" else f"mccdma_{kind}", **arguments)
        last = sheet.wire(last, name, 1 if index else sheet.antennas)
        if name == plotted:
            beside = sheet.x
    sheet.wire(last, sheet.add("counter", "mccdma_error_counter", bits="bits", input="llrs",
                               bursts=bursts))
    sheet.row(208, sheet.x - COLUMN)
    sheet.add("errors", "mccdma_error_display", rotation=180, drop=-56, gui_hint="1,1,1,1")
    sheet.wires += [("counter", "stats", "errors", "stats"),
                    ("errors", "reset", "counter", "reset")]

    sheet.row(64, beside)
    of_llrs = plotted == last
    if of_llrs:
        sheet.wire(plotted, sheet.add("pairs", "blocks_deinterleave", 184, type="float"))
        plotted = sheet.wire("pairs", sheet.add("points", "blocks_float_to_complex", 216), 2)
    sheet.wire(plotted, sheet.add(
        "constellation", "qtgui_const_sink_x", name=f'"{title}"', size=512 if of_llrs else 1024,
        autoscale=of_llrs, legend=False, grid=True, gui_hint="1,0,1,1"))


def add_radio_settings(sheet: Sheet, freq: str, gain: float) -> None:
    sheet.parameter("args", "Device arguments", "str", '""')
    sheet.parameter("rate", "Sample rate", "eng_float", "1e6")
    sheet.parameter("freq", "Frequency (Hz)", "eng_float", freq)
    sheet.parameter("gain", "Gain, 0 to 1", "eng_float", gain)
    sheet.slider("gain", "Gain, 0 to 1", 0, 1, 0.01)


def add_usrp(sheet: Sheet, kind: str, antenna: str, **more: Any) -> str:
    each = {"center_freq": "freq", "gain": "live_gain", "gain_type": "normalized",
            "ant": f'"{antenna}"', "bw": "1.5 * rate"}
    fields: dict[str, Any] = {f"{key}{channel}": value for channel in range(sheet.antennas)
                              for key, value in each.items()}
    return sheet.add("usrp", kind, 328, -24, dev_addr="args", sync="none", nchan=sheet.antennas,
                     samp_rate="rate", **fields, **more)


def add_read_back(sheet: Sheet, code: str) -> None:
    sheet.add("read_back", "snippet", section="main_after_init", code=code,
              comment="UHD substitutes what\nit cannot reach.")


def add_recorder(sheet: Sheet, samples: str, **more: Any) -> None:
    sheet.add("recorder", "mccdma_sigmf_sink", channels=sheet.antennas, settings="profile", **more)
    sheet.wire(samples, "recorder", sheet.antennas)


def transmit(sheet: Sheet, name: str) -> str:
    add_radio_settings(sheet, "0", 0)
    sheet.add("require_frequency", "snippet", section="init_before_blocks", code=REQUIRE_FREQUENCY,
              comment="Nothing is sent until you set freq.\nUse a cable with an attenuator, or\n"
                      "a frequency that you may use.")
    add_read_back(sheet, READ_BACK.format(done="sent") + AWAIT_SCHEDULE * (sheet.antennas > 1))
    if sheet.antennas > 1:
        sheet.row(136, sheet.x - COLUMN)
        sheet.add("time_bursts", "snippet", section="main_after_start", code=TIME_BURSTS,
                  comment="Only timed bursts leave\nboth channels together.")
        sheet.row(-136)
    add_profile(sheet)
    framer, beside = add_sender(sheet, "0"), sheet.x
    usrp = add_usrp(sheet, "uhd_usrp_sink", "TX/RX", len_tag_name='"packet_len"')
    sheet.wire(framer, usrp, sheet.antennas)
    sheet.row(288, beside)
    sheet.wire(framer, sheet.add("spectrum", "qtgui_freq_sink_x", name='"Sent"', fc="freq",
                                 bw="rate", average=0.1, legend=False, gui_hint="1,0,1,2"))
    return "To a USRP"


def receive(sheet: Sheet, name: str) -> str:
    add_radio_settings(sheet, "915e6", 0.5)
    add_read_back(sheet, READ_BACK.format(done="received"))
    add_profile(sheet)
    usrp, beside = add_usrp(sheet, "uhd_usrp_source", "RX2"), sheet.x
    add_receiver(sheet, usrp)
    sheet.row(0, beside)
    add_recorder(sheet, usrp, path=name, enabled=False, comment="Enable to keep what is heard.")
    return "From a USRP"


def replay(sheet: Sheet, name: str) -> str:
    sheet.parameter("recording", "Recording", "str", f"{name}.sigmf-meta")
    add_profile(sheet)
    add_receiver(sheet, sheet.add("player", "mccdma_recording_source", path="recording",
                                  channels=sheet.antennas,
                                  comment=f"{name}_loopback.grc\nmakes a recording."))
    return "From a recording"


def loopback(sheet: Sheet, name: str) -> str:
    sheet.parameter("snr_db", "SNR per chip (dB)", "eng_float", sheet.chain["snr_db"])
    sheet.parameter("bursts", "Bursts", "intx", 100)
    sheet.parameter("recording", "Recording to write", "str", f"{name}.sigmf-meta")
    sheet.add("sps", "variable", 184, value="int(profile.get('sps'))")
    sheet.add("power", "variable", value="10 ** (-float(profile.get('backoff')) / 10)")
    add_profile(sheet)
    framer = add_sender(sheet, "bursts")
    ports = [(str(port), f"antenna {port}", 64 * port) for port in range(sheet.antennas)]
    for port, stream, drop in ports:
        sheet.add(f"sent{port}", "virtual_sink", 0, drop, stream_id=stream)
        sheet.wires.append((framer, port, f"sent{port}", "0"))
    sheet.row(208)
    for port, stream, drop in ports:
        sheet.add(f"air{port}", "virtual_source", 0, drop, stream_id=stream)
        sheet.wires.append((f"air{port}", "0", "fading", port))
    sheet.row(0, 240)
    fading = sheet.add("fading", "mccdma_fading_channel", 352, -24, settings="profile", paths=4,
                       noise="sps * power / 10 ** (snr_db / 10)", delays="fractional",
                       carrier_offset="1e-3", length_tag="packet_len")
    beside = sheet.x
    add_receiver(sheet, fading, "bursts")
    sheet.row(0, beside)
    add_recorder(sheet, fading, path="recording", sample_rate="1e6")
    return "Through fading"


def with_python_equalizer(chain: Chain) -> Chain:
    (name, _, arguments), *rest = chain["receive"]
    block = {"_source_code": (TOOLS / "python_equalizer.py").read_text(),
             "block": arguments["block"], "prefix": arguments["prefix"],
             "comment": "Double-click, and choose\nOpen in Editor."}
    return {**chain, "title": "Python equaliser", "receive": [(name, "epy_block", block), *rest]}


def flowgraph(name: str, chain: Chain, draw: Callable[[Sheet, str], str], stem: str) -> str:
    sheet = Sheet(chain)
    description = draw(sheet, name)
    return sheet.text(stem, f"{chain['title']}: {draw.__name__}", description)


def files() -> Iterator[tuple[str, str]]:
    for name, chain in chains().items():
        for draw in (loopback, transmit, receive, replay):
            stem = f"{name}_{draw.__name__}"
            yield stem, flowgraph(name, chain, draw, stem)
    stem = "python_equalizer"
    yield stem, flowgraph(stem, with_python_equalizer(chains()["fde"]), loopback, stem)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=FOLDER, metavar="FOLDER")
    folder = parser.parse_args().output
    folder.mkdir(parents=True, exist_ok=True)
    for stem, text in files():
        (folder / f"{stem}.grc").write_text(text)


if __name__ == "__main__":
    main()
