"""Trials on a Dask cluster, through its own client: joblib's Dask backend hangs when a trial kills a worker."""

import math
import time
import uuid
import warnings
from collections import Counter
from concurrent.futures import Future
from typing import Any, NamedTuple

from hydrotune._support.checks import missing_extra, warn
from hydrotune.errors import HydrotuneError, InputError
from hydrotune.workers import cluster_host
from hydrotune.workers.cluster_questions import QuestionDesk
from hydrotune.workers.devices import Devices, parse_devices
from hydrotune.workers.questions import Answerer
from hydrotune.workers.serialization import Worker, WorkerLost, pickled

_CONNECT_SECONDS = 10
#: Workers come and go, but asking after each trial would keep its slot waiting.
_RECOUNT_SECONDS = 0.5


class _Running(NamedTuple):
    future: Future[Any]
    #: The Dask worker that it was meant for.
    address: str | None


class ClusterPool:
    """Each Dask worker hosts slots like the local ones, so timeouts and crashes behave as they do locally.

    When a Dask worker itself is lost, the scheduler runs its trials again elsewhere.
    """

    def __init__(self, worker: Worker, address: str, devices: Devices | None, timeout: float | None) -> None:
        try:
            import distributed
        except ImportError as error:
            raise missing_extra("A cluster", "cluster") from error
        slots = None if devices is None else parse_devices(devices)
        payload = pickled(worker)
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from error
        self._distributed = distributed
        self._settings = cluster_host.HostSettings(
            uuid.uuid4().hex, self._client.id, slots, timeout, cluster_host.python_version()
        )
        self._payload = payload
        self._shared_payload: Any = None
        self._running: dict[Any, _Running] = {}
        #: By the address of each Dask worker.
        self._slots: Counter[str] = Counter()
        self._counted = -math.inf
        self._desk: QuestionDesk | None = None
        if not self._client.nthreads():
            warn(f"The cluster at {address} has no workers yet. The study waits for them.")

    @property
    def capacity(self) -> int:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._count_slots()
        return max(1, self._slots.total())

    def _count_slots(self) -> None:
        try:
            threads = self._client.nthreads()
        except OSError as error:  # the scheduler has gone, and the client has yet to notice
            raise self._lost() from error
        given = len(self._settings.slots or ())
        self._slots = Counter({address: min(count, given or count) for address, count in threads.items()})
        self._counted = time.monotonic()

    def _freest_worker(self) -> str | None:
        """Left to itself, Dask prefers a worker that has the objective already, even a full one."""
        free = self._slots - Counter(running.address or "" for running in list(self._running.values()))
        return free.most_common(1)[0][0] if free else None

    def submit(self, job: object, answerer: Answerer | None = None) -> Future[Any]:
        if self._shared_payload is None:
            # As a task's result the objective reaches each worker once, and unlike scattered data it can be made
            # again when its worker dies.
            with warnings.catch_warnings(action="ignore"):
                self._shared_payload = self._client.submit(
                    bytes, self._payload, key=f"objective-{self._settings.token}"
                )
        key = f"trial-{self._settings.token}-{uuid.uuid4().hex}"
        if answerer is not None:
            self._desk = self._desk or QuestionDesk(self._client, self._settings.token)
            self._desk.answerers[key] = answerer
        address = self._freest_worker()
        place: dict[str, Any] = {} if address is None else {"workers": [address], "allow_other_workers": True}
        arguments = self._settings, self._shared_payload, job
        remote = self._client.submit(cluster_host.run, *arguments, key=key, pure=False, **place)
        local: Future[Any] = Future()
        self._running[remote.key] = _Running(local, address)
        remote.add_done_callback(self._settle)
        return local

    def _settle(self, remote: Any) -> None:
        local = self._running.pop(remote.key).future
        if self._desk is not None:
            self._desk.answerers.pop(remote.key, None)
        try:
            local.set_result(remote.result())
        except self._distributed.KilledWorker:
            local.set_result(WorkerLost("Every Dask worker that ran the trial died.", "", time.time()))
        except (HydrotuneError, KeyboardInterrupt) as error:
            local.set_exception(error)
        except BaseException as error:
            local.set_exception(self._lost(f" ({type(error).__name__}: {error})"))

    def _lost(self, detail: str = "") -> HydrotuneError:
        return HydrotuneError(
            f"The cluster could not run a trial{detail}. Check that its scheduler is up and that its workers have "
            "this version of hydrotune, then run again to resume."
        )

    def close(self) -> None:
        if self._desk is not None:
            self._desk.close()
        # Each host notices that this client has gone, and ends its slots.
        self._client.close()
