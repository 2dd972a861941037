# SPDX-License-Identifier: GPL-3.0-or-later
"""One QT widget that shows how a Receiver is doing."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any, Optional

import numpy as np
import pmt
from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from . import plots
from .meter import LinkMeter, Reading
from .plots import BINS

REFRESH_RATE = 5  # a second
HISTORY = 30 * REFRESH_RATE
WINDOW_SIZE = 1120, 700
OFF_SCALE = -1000.0  # for a plot with nothing to show
FEC_NAMES = {"conv": "convolutional", "turbo": "turbo"}


class _Relay(gr.basic_block):
    """Keeps the newest of the Receiver's messages, and has a port for each plot."""

    def __init__(self, meter: LinkMeter) -> None:
        super().__init__("dashboard_relay", None, None)
        self._meter = meter
        self.newest: Any = None
        for port, handler in (("pdus", self.count), ("symbols", self.keep)):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    def count(self, message: Any) -> None:
        metadata = pmt.car(message)
        sequence, snr_db = (pmt.to_python(pmt.dict_ref(metadata, pmt.intern(key), pmt.PMT_NIL))
                            for key in ("sequence", "snr_db"))
        self._meter.add(time.monotonic(), sequence, snr_db, pmt.length(pmt.cdr(message)))

    def keep(self, message: Any) -> None:
        self.newest = message

    def plot(self, name: str, values: Any) -> None:
        make = pmt.init_c32vector if np.iscomplexobj(values) else pmt.init_f32vector
        self.message_port_pub(pmt.intern(name), pmt.cons(pmt.PMT_NIL, make(len(values), values)))


class dashboard(gr.hier_block2):
    """Takes a Receiver's input, and its ports `pdus` and `symbols`. Add `widget` to a layout.

    The readings cover the last `window` seconds. `diagnose` says why nothing arrives.
    """

    def __init__(self, settings: Any, sample_rate: float, window: float = 2.0,
                 diagnose: Optional[Callable[[], str]] = None) -> None:
        super().__init__("dashboard", gr.io_signature(1, 1, gr.sizeof_gr_complex),
                         gr.io_signature(0, 0, 0))
        self._sps = int(settings.get("sps"))
        self._links = int(settings.get("tx_antennas")) * int(settings.get("rx_antennas"))
        self._diagnose = diagnose
        self._meter = LinkMeter(window)
        self._relay = _Relay(self._meter)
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
        """What stands in the `status` line, or over the plots `loss` and `snr`."""
        return str(self._labels[name].text())

    def _wire(self) -> None:
        self.connect(self, self._sinks["spectrum"])
        for port in ("pdus", "symbols"):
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
                                    ("response", "Channel response", (1, 2, 1, 2)),
                                    ("constellation", "Equalised symbols", (1, 4, 1, 2)),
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
        reading = self._meter.read(time.monotonic())
        if reading.silent or self._relay.newest is None:
            self._show_silence()
        else:
            self._show_packet(self._relay.newest, reading)
        snr = "unknown" if reading.silent else f"{reading.snr_db:.1f} dB"
        self._labels["snr"].setText(f"SNR per chip: {snr}")
        self._labels["loss"].setText(f"Packet loss: {reading.loss:.0%}")
        self._history.append((100 * reading.loss, OFF_SCALE if reading.silent else reading.snr_db))
        for name, values in zip(("loss", "snr"), zip(*self._history)):
            self._relay.plot(name, values)

    def _show_silence(self) -> None:
        cause = self._diagnose() if self._diagnose else ""
        self._set_status(f"No packets   ·   {cause}" if cause else "No packets", plots.RED)
        self._relay.plot("constellation", [complex(OFF_SCALE)] * BINS)
        # Not all zeros, whose logarithm would stay in the sink's average for ever.
        self._relay.plot("response", [1e-6 + 0j] + [0j] * (BINS - 1))

    def _show_packet(self, message: Any, reading: Reading) -> None:
        packet = pmt.to_python(pmt.car(message))
        fec = FEC_NAMES.get(packet["fec"], packet["fec"])
        self._set_status("   ·   ".join([
            f"Receiving {packet['modulation'].upper()}",
            "no FEC" if fec == "none" else f"{fec} {packet['code_rate']}",
            f"{packet['codes']} codes",
            f"{reading.bits_per_second / 1000:.1f} kbit/s",
            f"carrier offset {round(packet['carrier_offset'] * self._chip_rate):+d} Hz",
            f"EVM {packet['evm']:.0%}"]), plots.GREEN)
        self._relay.plot("constellation", pmt.c32vector_elements(pmt.cdr(message)))
        taps = packet["channel"].reshape(self._links, -1)[0, :BINS]
        scaled = taps / (np.linalg.norm(taps) or 1)
        self._relay.plot("response", np.pad(scaled, (0, BINS - taps.size)).tolist())

    def _set_status(self, text: str, colour: str) -> None:
        label = self._labels["status"]
        label.setText(text)
        style = (f"background: {colour}; color: white; font-size: 11pt; font-weight: bold;"
                 "padding: 7px; border-radius: 6px")
        if style != label.styleSheet():
            label.setStyleSheet(style)
