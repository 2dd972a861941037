# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph to its end, with progress and Ctrl-C."""

import signal
import threading
import time
from dataclasses import dataclass
from typing import Any, Callable

from gnuradio import gr

from .console import Progress

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@dataclass
class Run:
    seconds: float = 0.0
    interrupted: bool = False


def connect_antennas(graph: gr.top_block, source: Any, sink: Any, antennas: int) -> None:
    for antenna in range(antennas):
        graph.connect((source, antenna), (sink, antenna))


def run(graph: gr.top_block, status: Callable[[], tuple[float | None, str]]) -> Run:
    """`status` gives the fraction done, if that is known, and a few words.

    A signal stops the flowgraph in good order. A second one ends the process.
    """
    outcome = Run()

    def interrupt(number: int, _frame: object) -> None:
        outcome.interrupted = True
        signal.signal(number, signal.SIG_DFL)

    for number in STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, interrupt)

    progress = Progress()
    graph.start()
    waiter = threading.Thread(target=graph.wait)
    waiter.start()
    try:
        while waiter.is_alive() and not outcome.interrupted:
            progress.show(*status())
            waiter.join(0.1)
    finally:
        graph.stop()
        waiter.join()
        progress.clear()
    outcome.seconds = time.monotonic() - progress.start
    return outcome
