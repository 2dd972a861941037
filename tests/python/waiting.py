# SPDX-License-Identifier: GPL-3.0-or-later
"""Tests wait for events. The clock only ends a wait that hangs."""

import os
import time

# Seconds, many times what any wait takes on a busy machine.
PATIENCE = int(os.environ.get("MCCDMA_TEST_PATIENCE", 900))


def wait_until(condition, process=None, describe=lambda: "", meanwhile=lambda: None):
    """Fails at once if `process`, which is to bring the event about, ends without it."""
    deadline = time.monotonic() + PATIENCE
    while True:
        ended = process is not None and process.poll() is not None
        if condition():
            return
        assert not ended, f"it ended with status {process.returncode}: {process.communicate()}"
        assert time.monotonic() < deadline, f"waited in vain: {describe()}"
        meanwhile()
        time.sleep(0.002)
