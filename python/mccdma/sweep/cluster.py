# SPDX-License-Identifier: GPL-3.0-or-later
"""Batches on the workers of a Dask scheduler."""

import asyncio
import concurrent.futures
import pickle
import time
from typing import Any, Callable

from ..packages import install
from .job import Job, Share

CONNECT_SECONDS = 5.0  # for the scheduler to answer, and then for a first worker to join
ABANDONED_SECONDS = 60.0  # for a worker to come back, once all have gone
PLAIN, ENCRYPTED = ("tcp", "ws"), ("tls", "wss")


def remote_functions() -> tuple[Callable[..., str], Callable[..., Any]]:
    """Being nested, these travel by value, so they also run where our module is missing."""
    def fault(version: str) -> str:
        try:
            from gnuradio import mccdma
        except ImportError as error:
            return f"cannot import gnuradio.mccdma ({error})"
        theirs = mccdma.version()
        return "" if theirs == version else f"has gnuradio.mccdma {theirs}, not {version}"

    def work(version: str, job: bytes, x: float, first: int, end: int) -> Any:
        """The job is pickled, as its class can only be imported once the version is known."""
        if problem := fault(version):  # it may have joined since the start
            raise ValueError(f"a Dask worker {problem}")
        from gnuradio.mccdma.sweep import job as module
        return tuple(module.run_share(pickle.loads(job), x, first, end))

    return fault, work


def check_address(address: str) -> None:
    """A Dask client that fails for one of these reasons is left half open, and cannot be closed."""
    import distributed
    try:
        protocol, _ = distributed.comm.parse_address(address)
        _, port = distributed.comm.get_address_host_port(address)
        if not 0 < port < 1 << 16:
            raise ValueError("no such port")
    except (ValueError, NotImplementedError, ImportError) as error:
        raise ValueError(f"a scheduler's address is like tcp://HOST:8786, not '{address}'"
                         ) from error
    try:
        security = distributed.Security().get_connection_args("client")
    except (OSError, ValueError) as error:
        raise ValueError("cannot load what distributed.comm.tls names in Dask's configuration: "
                         f"{error}") from error
    if protocol in ENCRYPTED and not security["ssl_context"]:
        raise ValueError(f"{address} needs certificates: set distributed.comm.tls.ca-file and "
                         "client.cert in Dask's configuration")
    if protocol in PLAIN and security["require_encryption"]:
        raise ValueError(f"Dask's configuration requires encryption: give tls://, not {address}")


class Cluster:
    share_seconds = 0.5

    def __init__(self, job: Job, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise ValueError(f"a scheduler needs Dask: {install('distributed')}") from error
        self.job = job
        self.name = f"the Dask scheduler at {address}"
        self.fault, self.work = remote_functions()
        self.count = 0
        self.counted_at = self.manned_at = 0.0
        check_address(address)
        try:
            self.client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError, ImportError) as error:
            raise ConnectionError(f"cannot reach {self.name}: {error}") from error
        try:
            self.check_workers()
        except BaseException:
            self.close()
            raise

    def check_workers(self) -> None:
        try:
            self.client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except (TimeoutError, asyncio.TimeoutError) as error:
            raise ConnectionError(f"{self.name} has no workers") from error
        faults = self.client.run(self.fault, self.job.version, on_error="ignore")
        for worker, problem in faults.items():
            if problem:
                raise ValueError(f"the Dask worker at {worker} {problem}")
        self.manned_at = time.monotonic()

    def check_scheduler(self) -> None:
        if self.client.status != "running":
            raise ConnectionError(f"lost {self.name}")

    def threads(self) -> int:
        self.check_scheduler()
        now = time.monotonic()
        if now - self.counted_at > 1:
            try:
                self.count, self.counted_at = sum(self.client.nthreads().values()), now
            except (OSError, AttributeError) as error:  # a client drops its `scheduler` attribute
                raise ConnectionError(f"lost {self.name}") from error
            if self.count:
                self.manned_at = now
            elif now - self.manned_at > ABANDONED_SECONDS:
                raise ConnectionError(f"{self.name} has had no workers for "
                                      f"{ABANDONED_SECONDS:.0f} s")
        return self.count

    def submit(self, x: float, first: int, end: int) -> Any:
        self.check_scheduler()
        return self.client.submit(self.work, self.job.version, pickle.dumps(self.job), x, first,
                                  end, pure=False)

    def result(self, future: Any) -> Share | None:
        """Dask reruns a dead worker's tasks, but waits for ever if no other is left."""
        import distributed
        try:
            return Share(*future.result(timeout=CONNECT_SECONDS))
        except (OSError, asyncio.TimeoutError, concurrent.futures.CancelledError):
            return None
        except distributed.KilledWorker as error:
            raise ConnectionError(f"Dask workers keep dying: {error}") from error

    def close(self) -> None:
        self.client.close()
