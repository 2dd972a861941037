# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes property tests repeatable and hangs fatal. BUILD/python must be on the path."""

import faulthandler
import os
import signal

import hypothesis
import pytest
from waiting import PATIENCE

hypothesis.settings.register_profile(
    "repeatable", derandomize=True, database=None, deadline=None, max_examples=25
)
hypothesis.settings.load_profile("repeatable")

# A shell's background job ignores Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def terminal(pytestconfig):
    """The real standard error, which outlives pytest's capture."""
    with pytestconfig.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
        stream = os.fdopen(os.dup(2), "w")
    with stream:
        yield stream


@pytest.fixture(autouse=True)
def last_resort_watchdog(terminal):
    """Ends the run, with every thread's stack, if a test hangs where Python cannot interrupt it."""
    faulthandler.dump_traceback_later(2 * PATIENCE, exit=True, file=terminal)
    yield
    faulthandler.cancel_dump_traceback_later()
