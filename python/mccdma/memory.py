# SPDX-License-Identifier: GPL-3.0-or-later
"""Lack of memory ends the command with one line and status 2, wherever it strikes.

The entry point loads this before GNU Radio, so it imports only the standard library. Its state is
in memory_guard.cc, which every copy of this module shares.
"""

import contextlib
import ctypes
import errno
import os
import re
import resource
import sys
import threading
from typing import Any, Callable, Iterator

NO_THREAD = re.compile("can't start new thread|Resource temporarily unavailable")
SYMPTOMS = re.compile(f"{NO_THREAD.pattern}|failed to map segment|cannot map zero-fill|bad_alloc|"
                      "Cannot allocate memory")

_kept: list[BaseException] = []  # and so their flowgraphs, which may be unfit to be taken apart
_guard = ctypes.CDLL(os.path.join(os.path.dirname(__file__), "memory_guard.so"))
for _function in (_guard.memory_struck, _guard.memory_is_short, _guard.memory_strike):
    _function.restype = ctypes.c_bool
struck: Callable[[], bool] = _guard.memory_struck  # in any thread
is_short: Callable[[], bool] = _guard.memory_is_short


def limits() -> list[str]:
    kinds = {"-v": resource.RLIMIT_AS, "-d": resource.RLIMIT_DATA}
    return [f"`ulimit {flag}` is {limit // 1024}" for flag, kind in kinds.items()
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY]


def message() -> str:
    found = " and ".join(limits())
    return f"out of memory: {found}, so raise it" if found else "out of memory"


def explains(error: BaseException) -> bool:
    """Whether lack of memory caused the error, which then counts as having `struck`. Libraries
    report it in many ways, so while memory is short it is blamed for any unforeseen error."""
    certain = (isinstance(error, MemoryError) or getattr(error, "errno", 0) == errno.ENOMEM
               or str(error).rpartition(": ")[2] == "out of memory")
    suspect = not isinstance(error, (ValueError, OSError, ModuleNotFoundError))
    cause: BaseException | None = error
    while cause and not suspect:
        suspect = isinstance(cause, MemoryError) or bool(SYMPTOMS.search(str(cause)))
        cause = cause.__cause__ or cause.__context__
    if certain or (suspect and is_short()):
        _guard.memory_strike()
        _kept.append(error)
        return True
    return struck()


def report_to(json_descriptor: int | None) -> None:
    """Says where --json goes, should the process die before it has a result."""
    json = "" if json_descriptor is None else f'{{"complete": false, "error": "{message()}"}}\n'
    _guard.memory_last_words(f"mccdma: {message()}\n".encode(), json.encode(), json_descriptor or 1)


def unless_explained(hook: Callable[..., Any]) -> Callable[..., None]:
    """For the hooks that print an error which nobody can catch."""
    def quiet(*given: Any) -> None:
        if not explains(given[1] if len(given) > 1 else given[0].exc_value):
            hook(*given)

    return quiet


def watched(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function whose caller swallows errors."""
    def call(*given: Any) -> Any:
        try:
            return function(*given)
        except Exception as error:
            explains(error)
            raise

    return call


@contextlib.contextmanager
def hushed() -> Iterator[None]:
    """For a step whose failure leaves threads that fail assertions. While memory is short, what
    they print is dropped, and the failure ends the process at once."""
    with contextlib.ExitStack() as undo:
        if is_short():
            saved = os.dup(2)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 2)
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), 2)
        try:
            yield
        except Exception as error:
            if explains(error):
                _guard.memory_end_if_short()
            raise


def guard(command: Callable[[], int]) -> int:
    """Runs the process's one command, and gives its status."""
    report_to(1 if "--json" in sys.argv else None)
    _guard.memory_arm(bool(limits()))
    sys.excepthook = unless_explained(sys.excepthook)
    sys.unraisablehook = unless_explained(sys.unraisablehook)
    threading.excepthook = unless_explained(threading.excepthook)
    try:
        status = command()
    except Exception as error:
        if explains(error):
            _guard.memory_end_if_short()
        raise
    finally:
        _guard.memory_disarm()
    if struck():
        os._exit(2)  # with what is `_kept` untouched
    return status
