"""Sends the batches of a run to a Dask cluster. Its workers need no file of the workspace."""

import logging
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any
from urllib.parse import urlsplit

from pipeline import terminal
from pipeline.operations.cluster_worker import (
    Packed,
    compute_batch,
    packed,
    packed_call,
    require_versions,
    rounding_hash,
    unpacked,
    versions,
)
from pipeline.version import code_version
from prudens.errors import ClusterError
from prudens.mapping import BatchMap, mapping_with

SECONDS_TO_START = 5.0
"""How long to wait for the scheduler to answer, and again for a first worker to join."""
SECONDS_TO_RECOVER = 60.0
"""How long to wait for a silent scheduler, or for a cluster that has lost its last worker."""
MOST_IN_FLIGHT = 64
"""The most batches sent at a time. The scheduler keeps each, to resend it if its worker dies."""

_SECONDS_BETWEEN_LINES = 5.0
_LOOPBACK = "127.0.0.1", "::1", "localhost"
_RUN_AGAIN = "Nothing is published. Run again: the steps that are done are kept."


@contextmanager
def on_cluster(address: str) -> Iterator[BatchMap]:
    """Yield a function that maps batches on the cluster, after checking its workers.

    Inside the context, every step and gate that this thread runs sends its batches there.
    """
    address = full_address(address)
    try:
        import dask.config
        import distributed  # noqa: F401 - it sets up its logging as it is imported
    except ImportError:
        raise ClusterError(
            "--scheduler needs Dask, which is not installed. Install Prudens with its extra: "
            "pip install '.[dask]' in its folder."
        ) from None
    if is_exposed(address):
        terminal.warn(f"Policies go to {address} unencrypted. See docs/how-to/cluster.md for TLS.")
    # A batch is part of its task on purpose: scattered data would be lost with its worker.
    large_tasks = {"distributed.admin.large-graph-warning-threshold": "1TB"}
    with dask.config.set(large_tasks), _without_dask_log(), _connected(address) as client:
        cluster = _Cluster(client, address)
        cluster.start()
        with mapping_with(cluster.map):
            yield cluster.map


def full_address(given: str) -> str:
    """Return the scheduler's address as tcp://HOST:PORT or tls://HOST:PORT. The default is tcp."""
    address = given if "://" in given else f"tcp://{given}"
    with suppress(ValueError):
        parts = urlsplit(address)
        is_bare = parts.username is None and not (parts.path.strip("/") or parts.query)
        if parts.scheme in ("tcp", "tls") and parts.hostname and parts.port and is_bare:
            return f"{parts.scheme}://{parts.netloc}"
    raise ClusterError(
        "--scheduler needs an address of the form tls://HOST:PORT or tcp://HOST:PORT."
    )


def is_exposed(address: str) -> bool:
    """Return whether data would leave this machine unencrypted on its way to the address."""
    parts = urlsplit(address)
    return parts.scheme != "tls" and parts.hostname not in _LOOPBACK


@contextmanager
def _without_dask_log() -> Iterator[None]:
    """Silence Dask's log, which would print tracebacks of the faults reported here in words."""
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        log.setLevel(level)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    from distributed import Client, Security

    is_tls, security = address.startswith("tls"), Security()
    if is_tls and not (security.tls_ca_file and security.tls_client_cert):
        raise ClusterError(
            f"{address} needs certificates. Set DASK_DISTRIBUTED__COMM__TLS__CA_FILE, and "
            "likewise __CLIENT__CERT and __CLIENT__KEY: see docs/how-to/cluster.md."
        )
    try:
        client = Client(address, timeout=SECONDS_TO_START, set_as_default=False, name="prudens")
    except Exception as error:  # whatever answers there need not be Dask
        cause = error.__cause__ or error
        cause = cause.__cause__ or cause
        other = (
            "the certificates are in place and from its authority" if is_tls else "it needs no TLS"
        )
        raise ClusterError(
            f"Cannot reach a Dask scheduler at {address} ({str(cause) or 'no answer'}). "
            f"Check the address, that the scheduler is running, and that {other}."
        ) from None
    try:
        yield client
    finally:
        with suppress(OSError):  # a scheduler that is gone cannot be disconnected from
            client.close()


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._fault: ClusterError | None = None
        self._roundings = {rounding_hash()}

    def start(self) -> None:
        with self._faults():
            workers = len(self._threads(SECONDS_TO_START))
            self._check_workers()
        terminal.say(f"Workers at {self._address}: {workers}.", stderr=True)

    def map(
        self, function: Callable[[Any, Any], Any], batches: Iterable[Any], shared: Any
    ) -> Iterator[Any]:
        common, waiting = pickle.dumps((function, shared), protocol=5), iter(batches)
        in_flight: deque[Any] = deque()
        done, shown = 0, time.monotonic()
        try:
            while True:
                for batch in islice(waiting, max(0, self._most_in_flight() - len(in_flight))):
                    in_flight.append(
                        self._send(packed_call(compute_batch, versions(), common, packed(batch)))
                    )
                if not in_flight:
                    return
                result = self._result(in_flight[0])
                in_flight.popleft().release()
                done += 1
                if not in_flight or time.monotonic() - shown > _SECONDS_BETWEEN_LINES:
                    terminal.say(f"{'cluster':<11}batch {done} is back", "dim", stderr=True)
                    shown = time.monotonic()
                yield result
        finally:
            for future in in_flight:
                future.release()

    def _most_in_flight(self) -> int:
        """Return two batches per thread, so that one travels while the other is computed."""
        with self._faults():
            return min(2 * sum(self._threads(SECONDS_TO_RECOVER)), MOST_IN_FLIGHT)

    def _send(self, call: Packed) -> Any:
        with self._faults():
            return self._client.submit(pickle.loads, call[0], buffers=call[1:], pure=False)

    def _result(self, future: Any) -> Any:
        with self._faults():
            data = self._await(future)
        result, error, its_rounding = unpacked(data)
        if its_rounding not in self._roundings:
            self._roundings.add(its_rounding)
            terminal.warn(
                "A worker's processor or system rounds differently from this machine's, so the "
                "last digits may not match a local run. Use one kind of machine throughout."
            )
        if error is not None:
            raise error
        return result

    def _await(self, future: Any) -> Packed:
        from distributed import KilledWorker

        while True:
            try:
                return list(future.result(timeout=1))
            except TimeoutError:
                self._threads(SECONDS_TO_RECOVER)
            except KilledWorker:
                raise ClusterError(
                    f"Every worker that took one of the batches has died. Check their logs and "
                    f"their memory. {_RUN_AGAIN}"
                ) from None
            except Exception as error:
                if future.status != "error":
                    raise
                self._check_workers()  # names the worker, if it is still there
                raise ClusterError(
                    f"A worker could not take a batch: {error}. {_RUN_AGAIN}"
                ) from None

    def _threads(self, wait_seconds: float) -> list[int]:
        """Return each worker's number of threads, waiting up to `wait_seconds` for a first one."""
        deadline = time.monotonic() + wait_seconds
        while not (threads := self._client.nthreads(callback_timeout=SECONDS_TO_RECOVER)):
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"The scheduler at {self._address} has had no workers for {wait_seconds:g} "
                    f"seconds. Start some with `dask worker {self._address}`, and run again."
                )
            time.sleep(0.1)
        return list(threads.values())

    def _check_workers(self) -> None:
        answers = self._client.run(
            pickle.loads,
            packed_call(require_versions, versions())[0],
            on_error="return",
            callback_timeout=SECONDS_TO_RECOVER,
        )
        unfit = [
            f"The worker at {worker} cannot take part: {_reason(error)}."
            for worker, error in sorted(answers.items())
            if error is not None and not isinstance(error, OSError)  # one that has left is no harm
        ]
        if unfit:
            remedy = f"Install Prudens {code_version()} with this machine's packages on each worker"
            raise ClusterError("\n".join([*unfit, f"{remedy}, restart it, and run again."]))

    @contextmanager
    def _faults(self) -> Iterator[None]:
        """Turn a lost connection into a `ClusterError`.

        The first such error ends every later step at once, so that they do not each wait in turn.
        """
        if self._fault:
            raise self._fault
        try:
            yield
        except ClusterError as fault:
            self._fault = fault
            raise
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            self._fault = ClusterError(
                f"The connection to the scheduler at {self._address} is lost. {_RUN_AGAIN}"
            )
            raise self._fault from None


def _reason(error: BaseException) -> str:
    if isinstance(error, ImportError | AttributeError):
        return f"it has no Prudens, or another version ({error})"
    return str(error)
