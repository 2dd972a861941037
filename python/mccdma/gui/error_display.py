# SPDX-License-Identifier: GPL-3.0-or-later
"""One QT widget that shows an Error Counter's rates."""

import math
from collections import deque
from typing import Any

import pmt
from gnuradio import gr
from PyQt5 import QtCore, QtWidgets

from . import plots

REFRESH_RATE = 5  # a second
HISTORY = 30 * REFRESH_RATE
FLOOR = -6  # the logarithm at which a second without errors is drawn
OFF_SCALE = -1000.0  # for a second without bursts
Stats = dict[str, Any]


def fractions(stats: Stats) -> dict[str, tuple[int, int]]:
    """The errors and the trials of each rate."""
    missed = stats.get("missed", 0)
    return {"ber": (stats.get("bit_errors", 0), stats.get("bits", 0)),
            "per": (stats.get("bad_bursts", 0) + missed, stats.get("bursts", 0) + missed)}


def recent(name: str, before: Stats, after: Stats) -> float:
    """What to plot for the bursts between two messages."""
    errors, trials = (b - a for a, b in zip(fractions(before)[name], fractions(after)[name]))
    if trials <= 0:
        return OFF_SCALE
    rate = max(errors, 0) / trials
    return 100 * rate if name == "per" else math.log10(max(rate, 10**FLOOR))


def describe(name: str, stats: Stats) -> tuple[str, str]:
    """A rate's heading, and its interval and counts."""
    heading = "BER" if name == "ber" else "Packet loss"
    if name not in stats:
        return f"{heading}: unknown", "No burst has arrived\n"
    values = [stats[name + end] for end in ("", "_low", "_high")]
    errors, trials = fractions(stats)[name]
    if name == "ber":
        rate, low, high = (f"{value:.2e}" if value else "0" for value in values)
        counts = f"{errors:,} of {trials:,} bits wrong"
    else:
        rate, low, high = (f"{100 * value:.3g}%" for value in values)
        counts = f"{stats['missed']:,} missed and {stats['bad_bursts']:,} bad of {trials:,} bursts"
    return f"{heading}: {rate}", f"95% interval: {low} to {high}\n{counts}"


class _Relay(gr.basic_block):
    """Keeps the newest counts, and has a port for each plot and for the button."""

    def __init__(self) -> None:
        super().__init__("error_display_relay", None, None)
        self.newest: Stats = {}
        self.message_port_register_in(pmt.intern("stats"))
        self.set_msg_handler(pmt.intern("stats"), self.keep)
        for port in ("ber", "per", "reset"):
            self.message_port_register_out(pmt.intern(port))

    def keep(self, message: Any) -> None:
        stats = pmt.to_python(message)
        if isinstance(stats, dict) and "bit_errors" in stats:
            self.newest = stats


class error_display(gr.hier_block2):
    """Takes an Error Counter's port `stats`, and feeds its `reset`. Add `widget` to a layout."""

    def __init__(self, title: str = "") -> None:
        super().__init__("error_display", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
        self._relay = _Relay()
        self._sinks = {
            "ber": plots.history(HISTORY, REFRESH_RATE, "log10 BER", "", FLOOR - 0.2, 0.2,
                                 plots.BLUE),
            "per": plots.history(HISTORY, REFRESH_RATE, "Loss", "%", -4, 104, plots.RED),
        }
        self._second: deque[Stats] = deque([{}], REFRESH_RATE + 1)
        self._history = {name: deque([OFF_SCALE] * HISTORY, HISTORY) for name in self._sinks}
        self.message_port_register_hier_in("stats")
        self.message_port_register_hier_out("reset")
        self.msg_connect(self, "stats", self._relay, "stats")
        self.msg_connect(self._relay, "reset", self, "reset")
        for name, sink in self._sinks.items():
            self.msg_connect(self._relay, name, sink, "in")
        self.widget = self._lay_out(title)
        self._timer = QtCore.QTimer(self.widget)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(1000 // REFRESH_RATE)

    def text(self, name: str) -> str:
        """What stands over the plot `ber` or `per`."""
        return "\n".join(label.text() for label in self._labels[name])

    def reset(self) -> None:
        """What the button does."""
        self._relay.message_port_pub(pmt.intern("reset"), pmt.PMT_T)

    def _lay_out(self, title: str) -> Any:
        widget = QtWidgets.QWidget()
        grid = QtWidgets.QGridLayout(widget)
        grid.setContentsMargins(0, 0, 0, 0)
        heading, self._notes = QtWidgets.QLabel(title), QtWidgets.QLabel()
        heading.setTextFormat(QtCore.Qt.TextFormat.PlainText)
        heading.setStyleSheet("font-size: 11pt; font-weight: bold")
        self._button = QtWidgets.QPushButton("Reset")
        self._button.setObjectName("reset")
        self._button.clicked.connect(self.reset)
        top = QtWidgets.QHBoxLayout()
        top.addWidget(heading, 1)
        top.addWidget(self._notes)
        top.addWidget(self._button)
        grid.addLayout(top, 0, 0, 1, 2)
        self._labels = {name: (QtWidgets.QLabel(), QtWidgets.QLabel()) for name in self._sinks}
        for column, (name, (rate, counts)) in enumerate(self._labels.items()):
            card = plots.card(rate, self._sinks[name])
            counts.setAlignment(QtCore.Qt.AlignmentFlag.AlignCenter)
            card.layout().insertWidget(1, counts)
            grid.addWidget(card, 1, column)
            grid.setColumnStretch(column, 1)
        grid.setRowStretch(1, 1)
        return widget

    def _refresh(self) -> None:
        stats = self._relay.newest
        if stats.get("bursts", 0) < self._second[-1].get("bursts", 0):  # the counter was reset
            self._second.clear()
        self._second.append(stats)
        self._button.setVisible(pmt.is_pair(self._relay.message_subscribers(pmt.intern("reset"))))
        self._notes.setText("   ".join(f"{key.replace('_', ' ').capitalize()}: {stats[key]:,}"
                                       for key in ("short_bursts", "duplicates", "restarts")
                                       if stats.get(key)))
        for name, history in self._history.items():
            for label, text in zip(self._labels[name], describe(name, stats)):
                label.setText(text)
            history.append(recent(name, self._second[0], stats))
            points = pmt.init_f32vector(HISTORY, list(history))
            self._relay.message_port_pub(pmt.intern(name), pmt.cons(pmt.PMT_NIL, points))
