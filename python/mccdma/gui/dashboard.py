# SPDX-License-Identifier: GPL-3.0-or-later
"""One QT widget that shows how a Receiver or a Link is doing."""

import itertools
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Optional

import numpy as np
import pmt
from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from ..mccdma_python import settings as make_settings
from . import plots
from .meter import LinkMeter, Reading
from .peers import Peers
from .plots import BINS

REFRESH_RATE = 5  # a second
HISTORY = 30 * REFRESH_RATE
WINDOW_SIZE = 1120, 700
OFF_SCALE = -1000.0  # for a plot with nothing to show
PORTS = "pdus", "symbols", "bursts", "status"
SEPARATOR = "   ·   "
FEC_NAMES = {"conv": "convolutional", "turbo": "turbo"}
FAILURES = {"crc": "CRC failed", "cut": "cut short", "header": "no header",
            "other_version": "another version", "other_profile": "another profile"}
HEADINGS = {"response": "Channel response", "constellation": "Equalised symbols"}


def _fields(message: Any, *keys: str) -> list[Any]:
    return [pmt.to_python(pmt.dict_ref(pmt.car(message), pmt.intern(key), pmt.PMT_NIL))
            for key in keys]


class _Relay(gr.basic_block):
    """Meters the Receiver's messages and keeps the newest, and has a port for each plot."""

    def __init__(self, window: float) -> None:
        super().__init__("dashboard_relay", None, None)
        self.packets, self.bursts = LinkMeter(window), LinkMeter(window)
        self.peers = Peers(window)
        self._numbers = itertools.count()  # a burst without a header has none
        self.packet: Any = None
        self.burst: Any = None
        self.readable: Any = None  # the newest burst that has symbols, and its time
        for port, handler in zip(PORTS, (self.count, self.keep, self.note, self.follow)):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def count(self, message: Any) -> None:
        sequence, snr_db = _fields(message, "sequence", "snr_db")
        self.packets.add(time.monotonic(), sequence, snr_db, pmt.length(pmt.cdr(message)))

    def keep(self, message: Any) -> None:
        self.packet = message

    def note(self, message: Any) -> None:
        outcome, snr_db = _fields(message, "outcome", "snr_db")
        now, self.burst = time.monotonic(), message
        if pmt.length(pmt.cdr(message)):
            self.readable = message, now
        self.bursts.add(now, next(self._numbers), snr_db, 0, outcome in FAILURES)

    def follow(self, message: Any) -> None:
        self.peers.add(pmt.to_python(message))

    def plot(self, name: str, values: Any) -> None:
        make = pmt.init_c32vector if np.iscomplexobj(values) else pmt.init_f32vector
        self.message_port_pub(pmt.intern(name), pmt.cons(pmt.PMT_NIL, make(len(values), values)))


class dashboard(gr.hier_block2):
    """Takes a Receiver's input, and its ports `pdus` and `symbols`. Add `widget` to a layout.

    With the port `bursts` it shows failed bursts too. Of a Link, it takes `bursts` and `status`.
    The readings cover the last `window` seconds. `diagnose` says why nothing arrives.
    """

    def __init__(self, settings: Any, sample_rate: float, window: float = 2.0,
                 diagnose: Optional[Callable[[], str]] = None) -> None:
        super().__init__("dashboard", gr.io_signature(1, 1, gr.sizeof_gr_complex),
                         gr.io_signature(0, 0, 0))
        settings = make_settings(settings)
        self._sps = int(settings.get("sps"))
        self._links = int(settings.get("tx_antennas")) * int(settings.get("rx_antennas"))
        self._diagnose = diagnose
        self._window = window
        self._relay = _Relay(window)
        self._history = deque([(OFF_SCALE, OFF_SCALE)] * HISTORY, HISTORY)
        self._sinks = {
            "spectrum": plots.spectrum(sample_rate),
            "response": plots.response(),
            "constellation": plots.constellation(),
            "loss": plots.history(HISTORY, REFRESH_RATE, "Loss", "%", -4, 104, plots.RED),
            "snr": plots.history(HISTORY, REFRESH_RATE, "SNR", "dB", -20, 40, plots.GREEN),
        }
        self.set_sample_rate(sample_rate)
        self._wire()
        self.widget = self._lay_out()
        self._timer = QtCore.QTimer(self.widget)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(1000 // REFRESH_RATE)
        QtCore.QTimer.singleShot(0, self._make_room)

    def set_sample_rate(self, sample_rate: float) -> None:
        self._chip_rate = sample_rate / self._sps
        self._sinks["spectrum"].set_frequency_range(0, sample_rate)
        self._sinks["response"].set_x_axis(-self._chip_rate / 2e3, self._chip_rate / 1e3 / BINS)

    def text(self, name: str) -> str:
        """The `status` line, or what is over `response`, `constellation`, `loss` or `snr`."""
        return str(self._labels[name].text())

    def _wire(self) -> None:
        self.connect(self, self._sinks["spectrum"])
        for port in PORTS:
            self.message_port_register_hier_in(port)
            self.msg_connect(self, port, self._relay, port)
        for name in ("response", "constellation", "loss", "snr"):
            self._relay.message_port_register_out(pmt.intern(name))
        for name in ("constellation", "loss", "snr"):
            self.msg_connect(self._relay, name, self._sinks[name], "in")
        chain = plots.taps_to_response()
        self.msg_connect(self._relay, "response", chain[0], "pdus")
        self.connect(*chain, self._sinks["response"])

    def _lay_out(self) -> Any:
        widget = QtWidgets.QWidget()
        policy = widget.sizePolicy()
        policy.setVerticalStretch(1)
        widget.setSizePolicy(policy)
        grid = QtWidgets.QGridLayout(widget)
        grid.setContentsMargins(0, 0, 0, 0)
        self._labels = {"status": QtWidgets.QLabel()}
        self._labels["status"].setWordWrap(True)
        grid.addWidget(self._labels["status"], 0, 0, 1, 6)
        for name, heading, cell in (("spectrum", "Spectrum", (1, 0, 1, 2)),
                                    ("response", HEADINGS["response"], (1, 2, 1, 2)),
                                    ("constellation", HEADINGS["constellation"], (1, 4, 1, 2)),
                                    ("loss", "Packet loss", (2, 0, 1, 3)),
                                    ("snr", "SNR per chip", (2, 3, 1, 3))):
            self._labels[name] = QtWidgets.QLabel(heading)
            grid.addWidget(plots.card(self._labels[name], self._sinks[name]), *cell)
        grid.setRowStretch(1, 5)
        grid.setRowStretch(2, 3)
        for column in range(6):
            grid.setColumnStretch(column, 1)
        return widget

    def _make_room(self) -> None:
        """GRC's scrolling window opens small, whatever it holds."""
        window = self.widget.window()
        window.resize(window.size().expandedTo(QtCore.QSize(*WINDOW_SIZE)))

    def _refresh(self) -> None:
        now, relay = time.monotonic(), self._relay
        packets, bursts = relay.packets.read(now), relay.bursts.read(now)
        if bursts.silent:
            heard, message = packets, None if packets.silent else relay.packet
        else:
            readable = relay.readable and now - relay.readable[1] < self._window
            heard, message = bursts, relay.readable[0] if readable else relay.burst
        burst = {} if message is None else pmt.to_python(pmt.car(message))
        if relay.peers:
            self._show_peers(relay.peers)
            heading, loss = "First-try loss", relay.peers.loss()
        else:
            self._show_status(burst, packets, bursts)
            heading, loss = "Packet loss", packets.loss
        self._show_burst(burst, pmt.c32vector_elements(pmt.cdr(message)) if burst else [])

        snr = "unknown" if heard.silent else f"{heard.snr_db:.1f} dB"
        self._labels["snr"].setText(f"SNR per chip: {snr}")
        share = "no data" if loss is None else f"{loss:.0%}"
        self._labels["loss"].setText(f"{heading}: {share}")
        self._history.append((OFF_SCALE if loss is None else 100 * loss,
                              OFF_SCALE if heard.silent else heard.snr_db))
        for name, values in zip(("loss", "snr"), zip(*self._history)):
            relay.plot(name, values)

    def _show_status(self, burst: dict[str, Any], packets: Reading, bursts: Reading) -> None:
        receiving = bool(burst) and not packets.silent
        parts = [] if receiving else ["No packets"]
        if "modulation" in burst:
            fec = FEC_NAMES.get(burst["fec"], burst["fec"])
            parts += [("Receiving " if receiving else "") + burst["modulation"].upper(),
                      "no FEC" if fec == "none" else f"{fec} {burst['code_rate']}",
                      f"{burst['codes']} codes"]
        if receiving:
            parts.append(f"{packets.bits_per_second / 1000:.1f} kbit/s")
        if burst:
            parts.append(f"carrier offset {round(burst['carrier_offset'] * self._chip_rate):+d} Hz")
        if bursts.failed:
            parts.append(f"{max(bursts.failed, 0.01):.0%} of bursts fail")
        if "evm" in burst:
            parts.append(f"EVM {burst['evm']:.0%}")
        if not receiving and self._diagnose and (cause := self._diagnose()):
            parts.append(cause)
        colour = plots.RED if not receiving else plots.AMBER if bursts.failed else plots.GREEN
        self._set_status(SEPARATOR.join(parts), colour)

    def _show_peers(self, peers: Peers) -> None:
        lines, heard = [SEPARATOR.join(parts) for parts in peers.describe()], peers.heard()
        if not any(heard) and self._diagnose and (cause := self._diagnose()):
            lines.append(cause)
        colour = plots.GREEN if all(heard) else plots.AMBER if any(heard) else plots.RED
        self._set_status("\n".join(lines), colour)

    def _show_burst(self, burst: dict[str, Any], symbols: list[complex]) -> None:
        failure = FAILURES.get(burst.get("outcome", ""))
        for name, heading in HEADINGS.items():
            self._labels[name].setText(f"{heading}: {failure}" if failure else heading)
            self._sinks[name].set_line_color(0, plots.RED if failure else plots.BLUE)
        self._sinks["constellation"].set_line_alpha(0, plots.SYMBOL_ALPHA)
        self._relay.plot("constellation", symbols or [complex(OFF_SCALE)] * BINS)
        taps = burst["channel"].reshape(self._links, -1)[0, :BINS] if burst else np.zeros(1)
        # Never all zeros, whose logarithm would stay in the sink's average for ever.
        scaled = taps / np.linalg.norm(taps) if taps.any() else np.array([1e-6 + 0j])
        self._relay.plot("response", np.pad(scaled, (0, BINS - scaled.size)).tolist())

    def _set_status(self, text: str, colour: str) -> None:
        label = self._labels["status"]
        label.setText(text)
        style = (f"background: {colour}; color: white; font-size: 11pt; font-weight: bold;"
                 "padding: 7px; border-radius: 6px")
        if style != label.styleSheet():
            label.setStyleSheet(style)
