# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's QT sinks, set up for the dashboard. One with no inputs takes PDUs on `in`."""

from typing import Any, cast

from gnuradio import blocks, fft, gr, pdu, qtgui
from PyQt5 import QtCore, QtWidgets, sip

BINS = 512
SYMBOL_ALPHA = 0.35
BLUE, GREEN, AMBER, RED = "#1f6fb2", "#1b8a5a", "#b86e00", "#c8372d"
STYLE = """
DisplayPlot { qproperty-palette_color: white; qproperty-axes_label_font_size: 9;
              qproperty-xaxis_label_font_size: 9; qproperty-yaxis_label_font_size: 9; }
QwtPlotCanvas { background: white; border: 1px solid #d0d4d9; }
QwtScaleWidget { font-size: 8pt; }
"""


def widget_of(sink: Any) -> Any:
    return sip.wrapinstance(sink.qwidget(), cast(Any, QtWidgets.QWidget))


def spectrum(sample_rate: float) -> Any:
    sink = qtgui.freq_sink_c(BINS, fft.window.WIN_HANN, 0, sample_rate, "", 1, None)
    sink.set_fft_average(0.1)
    sink.set_y_axis(-100, -10)
    sink.set_y_label("Power", "dB")
    return _styled(sink, BLUE)


def response() -> Any:
    """Takes vectors of BINS gains in dB."""
    sink = qtgui.vector_sink_f(BINS, 0, 1, "Frequency (kHz)", "Relative gain (dB)", "", 1, None)
    sink.set_y_axis(-25, 10)
    return _styled(sink, BLUE)


def taps_to_response() -> list[Any]:
    """A chain from PDUs of BINS taps to what `response` takes."""
    return [pdu.pdu_to_tagged_stream(gr.types.complex_t, "taps"),
            blocks.stream_to_vector(gr.sizeof_gr_complex, BINS),
            fft.fft_vcc(BINS, True, [], True),
            blocks.complex_to_mag_squared(BINS),
            blocks.nlog10_ff(10, BINS),
            blocks.repeat(gr.sizeof_float * BINS, 2)]  # the sink draws its input's second vector


def constellation() -> Any:
    sink = qtgui.const_sink_c(BINS, "", 0, None)
    sink.set_x_axis(-1.6, 1.6)
    sink.set_y_axis(-1.6, 1.6)
    _styled(sink, BLUE).set_line_alpha(0, SYMBOL_ALPHA)
    return sink


def history(points: int, rate: float, label: str, unit: str, low: float, high: float,
            colour: str) -> Any:
    sink = qtgui.time_sink_f(points, rate, "", 0, None)
    sink.set_y_axis(low, high)
    sink.set_y_label(label, unit)
    return _styled(sink, colour)


def card(heading: Any, sink: Any) -> Any:
    """A sink's widget under a label."""
    heading.setAlignment(QtCore.Qt.AlignmentFlag.AlignCenter)
    heading.setStyleSheet("font-size: 11pt; font-weight: bold")
    frame = QtWidgets.QFrame()
    frame.setObjectName("card")
    frame.setStyleSheet(
        "#card { background: white; border: 1px solid #d0d4d9; border-radius: 6px; }" + STYLE)
    plot = widget_of(sink)
    plot.setMinimumSize(280, 150)
    plot.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
    layout = QtWidgets.QVBoxLayout(frame)
    layout.setSpacing(0)
    layout.addWidget(heading)
    layout.addWidget(plot, 1)
    return frame


def _styled(sink: Any, colour: str) -> Any:
    sink.set_update_time(0.1)
    sink.enable_grid(False)
    if hasattr(sink, "disable_legend"):
        sink.disable_legend()
    sink.set_line_color(0, colour)
    sink.set_line_width(0, 2)
    return sink
