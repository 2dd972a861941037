# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph to its end, with progress and Ctrl-C."""

import signal
import threading
import time
from dataclasses import dataclass
from typing import Any, Callable, Protocol

from gnuradio import gr

from .. import memory
from ..terminal import Progress
from . import signals
from .console import warn

POLL_SECONDS = 0.1
CLOSING_SECONDS = 5.0

# GNU Radio ends a Python block's thread at an error, and tells nobody.
for _kind in (gr.basic_block, gr.sync_block):
    _kind.handle_general_work = memory.watched(_kind.handle_general_work)


@dataclass
class Run:
    seconds: float = 0.0
    interrupted: bool = False
    ended_early: bool = False  # by itself, before its supervisor closed it


class Supervisor(Protocol):
    """Ends a flowgraph that has no end of its own."""

    def over(self) -> bool:
        """Is asked every POLL_SECONDS."""

    def close(self) -> None:
        """Ends the streams at their source."""


def connect_antennas(graph: gr.top_block, source: Any, sink: Any, antennas: int) -> None:
    """`source` is a block, or a list with a block for each antenna."""
    for antenna in range(antennas):
        output = source[antenna] if isinstance(source, list) else (source, antenna)
        graph.connect(output, (sink, antenna))


def wait(graph: gr.top_block) -> None:
    """As graph.wait(), which needs a further thread, and so fails when memory is short."""
    gr.top_block_wait_unlocked(graph._impl)


def run(graph: gr.top_block, status: Callable[[], tuple[float | None, str]],
        supervisor: Supervisor | None = None) -> Run:
    """`status` gives the fraction done, if that is known, and a few words.

    A signal stops the flowgraph in good order. A second one ends the process, and so does the
    first if a block is stuck, as in writing to a pipe that nobody reads. Lack of memory
    also stops it in good order, so that the result can tell what arrived.
    """
    outcome = Run()
    caught: list[int] = []

    def interrupt(number: int) -> None:
        outcome.interrupted = True
        caught.append(number)

    signals.catch(interrupt)
    progress = Progress()
    with memory.hushed():  # Boost asserts if only some of the threads can start
        graph.start()
    waiter = threading.Thread(target=wait, args=(graph,))
    try:
        waiter.start()
        while waiter.is_alive() and not outcome.interrupted and not memory.struck():
            if supervisor and supervisor.over():
                break
            progress.show(*status())
            waiter.join(POLL_SECONDS)
        if supervisor:
            outcome.ended_early = not waiter.is_alive()
            supervisor.close()
            waiter.join(CLOSING_SECONDS)
    except Exception as error:
        if not memory.explains(error):
            raise
    finally:
        graph.stop()
        if waiter.ident is None:
            wait(graph)
        while waiter.is_alive() and not caught:
            waiter.join(POLL_SECONDS)
        if waiter.is_alive():
            waiter.join(CLOSING_SECONDS)
        if waiter.is_alive():
            warn("interrupted while an output was not taking data")
            signal.raise_signal(caught[0])
        progress.clear()
    outcome.interrupted |= memory.struck()
    outcome.seconds = time.monotonic() - progress.start
    return outcome
