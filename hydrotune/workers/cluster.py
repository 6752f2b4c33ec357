"""Carrying a job's questions from a Dask worker to the study, and the answers back, in the scheduler's queues."""

import functools
import math
import multiprocessing
import pickle
import sys
import threading
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from hydrotune._support.checks import missing_extra, warn
from hydrotune.errors import HydrotuneError, InputError
from hydrotune.workers.execution import Devices, default_slots, parse_devices, require_usable
from hydrotune.workers.slot import SlotGroup
from hydrotune.workers.worker import Answerer, Worker, WorkerLost, pickled, reply_to

#: After this long, the study is taken to be gone.
_ANSWER_SECONDS = 600
_groups: dict[str, SlotGroup] = {}
_lock = threading.Lock()
_CONNECT_SECONDS = 10
#: Workers come and go, but asking after each trial would keep its slot waiting.
_RECOUNT_SECONDS = 0.5


class QuestionDesk:
    """The study's side. One queue brings the questions of all its jobs."""

    def __init__(self, client: Any, token: str) -> None:
        self._client = client
        self._questions = _queue(_questions_of(token), client)
        #: By the key of each running job's task.
        self.answerers: dict[str, Answerer] = {}
        self._thread = threading.Thread(target=self._serve, name="hydrotune-questions", daemon=True)
        self._thread.start()

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may have gone
            self._questions.put(b"", timeout=1)
            self._thread.join(1)
            self._questions.close()

    def _serve(self) -> None:
        with suppress(Exception):  # the pool reports a lost scheduler
            while message := self._questions.get():
                key, answers_name, question = pickle.loads(message)
                answers = _queue(answers_name, self._client)
                answers.put(pickle.dumps(reply_to(question, self.answerers.get(key))))
                answers.close()


class QuestionRelay:
    """A Dask worker's side, for one job."""

    def __init__(self, client: Any, token: str, key: str) -> None:
        self._client, self._token, self._key = client, token, key
        self._opened: list[Any] = []

    def ask(self, question: object) -> object:
        questions, answers = self._queues
        questions.put(pickle.dumps((self._key, answers.name, question)))
        return pickle.loads(answers.get(timeout=_ANSWER_SECONDS))

    def close(self) -> None:
        for queue in self._opened:
            queue.close()

    @functools.cached_property
    def _queues(self) -> list[Any]:
        # A job that runs again elsewhere must not get the answers of its first run.
        self._opened = [_queue(name, self._client) for name in (_questions_of(self._token), uuid.uuid4().hex)]
        return self._opened


def _questions_of(token: str) -> str:
    return f"questions-{token}"


def _queue(name: str, client: Any) -> Any:
    import distributed

    return distributed.Queue(name, client=client)


# FOLD What runs inside a Dask worker: a study's slots, for as long as its client is connected.


@dataclass(frozen=True)
class HostSettings:
    """What every task of one study has in common."""

    token: str
    client_id: str
    #: The slots of each Dask worker. None gives one for each of its threads, on its GPUs if it has any.
    slots: Sequence[str] | None
    timeout: float | None
    #: The study's own, such as "3.11".
    python: str


def python_version() -> str:
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def run(settings: HostSettings, payload: bytes, job: object) -> Any:
    import distributed

    if settings.python != python_version():
        raise InputError(
            f"The Dask worker at {distributed.get_worker().address} runs Python {python_version()}, and this study "
            f"Python {settings.python}. The objective travels as bytecode, so start the workers with {settings.python}."
        )
    with _lock:
        if settings.token not in _groups:
            slots = settings.slots or default_slots(distributed.get_worker().state.nthreads)
            require_usable(slots)
            # Dask starts its workers as daemons, and a daemon may have no children.
            multiprocessing.current_process().daemon = False
            _groups[settings.token] = SlotGroup(payload, slots, threads=1)
            threading.Thread(target=_close_after_client, args=(settings, distributed.get_client()), daemon=True).start()
        group = _groups[settings.token]
    key = str(distributed.get_worker().get_current_task())
    with closing(QuestionRelay(distributed.get_client(), settings.token, key)) as relay:
        return group.run(job, settings.timeout, relay.ask)


def _close_after_client(settings: HostSettings, own_client: Any) -> None:
    with suppress(Exception):  # a scheduler that no longer answers has no clients either
        # Once its worker has stopped, the client turns asynchronous and would answer with a coroutine.
        while not own_client.asynchronous and own_client.run_on_scheduler(_is_connected, settings.client_id):
            time.sleep(0.5)
    with _lock:
        group = _groups.pop(settings.token)
    group.close()


def _is_connected(client_id: str, dask_scheduler: Any) -> bool:
    return client_id in dask_scheduler.clients


# FOLD Trials on a Dask cluster, through its own client: joblib's Dask backend hangs when a trial kills a worker.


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
        self._settings = HostSettings(uuid.uuid4().hex, self._client.id, slots, timeout, python_version())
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
        remote = self._client.submit(run, *arguments, key=key, pure=False, **place)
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
