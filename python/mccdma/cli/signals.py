# SPDX-License-Identifier: GPL-3.0-or-later
"""The signals that stop a command in good order. A second one ends the process."""

import contextlib
import signal
from typing import Any, Callable, Iterator

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def install(handler: Any) -> None:
    """A signal that the caller has us ignore, as nohup does, stays ignored."""
    for number in STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, handler)


def catch(stop: Callable[[int], None]) -> None:
    """Calls `stop` with the signal's number."""
    def handler(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        stop(number)

    install(handler)


@contextlib.contextmanager
def as_keyboard_interrupt() -> Iterator[None]:
    def stop(_number: int) -> None:
        raise KeyboardInterrupt

    catch(stop)
    try:
        yield
    finally:
        install(signal.SIG_DFL)
