"""Trials on a Dask cluster, through its own client: joblib's Dask backend hangs when a trial kills a worker.

Each Dask worker hosts slots like the local ones, so timeouts and crashes behave as they do locally. When a Dask worker
itself is lost, the scheduler runs its trials again elsewhere. A job's questions travel in the scheduler's queues.
"""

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
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from hydrotune._support.checks import missing_extra, warn
from hydrotune.errors import HydrotuneError, InputError
from hydrotune.workers.execution import Devices, default_slots, parse_devices, require_usable
from hydrotune.workers.slot import SlotGroup
from hydrotune.workers.worker import Answerer, Worker, WorkerLost, pickled, reply_to

try:
    import distributed
except ImportError as error:
    raise missing_extra("A cluster", "cluster") from error

_CONNECT_SECONDS = 10
#: Workers come and go, but asking after each trial would keep its slot waiting.
_RECOUNT_SECONDS = 0.5
#: After this long, the study is taken to be gone.
_ANSWER_SECONDS = 600
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"

#: In a Dask worker, each study's slots by its token.
_groups: dict[str, SlotGroup] = {}
_lock = threading.Lock()


@dataclass(frozen=True)
class HostSettings:
    """What every task of one study has in common."""

    #: It also names the queue of the study's questions.
    token: str
    client_id: str
    #: The slots of each Dask worker. None gives one for each of its threads, on its GPUs if it has any.
    slots: Sequence[str] | None
    timeout: float | None
    #: The study's own, such as "3.11".
    python: str


class _Running(NamedTuple):
    future: Future[Any]
    #: The Dask worker that it was meant for.
    address: str | None
    answerer: Answerer | None


class ClusterPool:
    """The study's side."""

    def __init__(self, worker: Worker, address: str, devices: Devices | None, timeout: float | None) -> None:
        slots = None if devices is None else parse_devices(devices)
        self._payload = pickled(worker)
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {address} ({error}). Check the address.") from error
        self._settings = HostSettings(uuid.uuid4().hex, self._client.id, slots, timeout, _PYTHON)
        #: By the key of each task.
        self._running: dict[Any, _Running] = {}
        #: By the address of each Dask worker.
        self._slots: Counter[str] = Counter()
        self._counted = -math.inf
        self._questions: Any = None
        self._answering = threading.Thread(target=self._answer, name="hydrotune-questions", daemon=True)
        if not self._client.nthreads():
            warn(f"The cluster at {address} has no workers yet. The study waits for them.")

    @property
    def capacity(self) -> int:
        if self._client.status != "running":
            raise _lost()
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            self._count_slots()
        return max(1, self._slots.total())

    def submit(self, job: object, answerer: Answerer | None = None) -> Future[Any]:
        if answerer is not None and self._questions is None:
            self._questions = distributed.Queue(self._settings.token, self._client)
            self._answering.start()
        key = f"trial-{self._settings.token}-{uuid.uuid4().hex}"
        address = self._freest_worker()
        place: dict[str, Any] = {} if address is None else {"workers": [address], "allow_other_workers": True}
        running = self._running[key] = _Running(Future(), address, answerer)
        arguments = self._settings, self._shared_payload, job
        self._client.submit(_run_on_host, *arguments, key=key, pure=False, **place).add_done_callback(self._settle)
        return running.future

    def close(self) -> None:
        if self._questions is not None:
            with suppress(Exception):  # the scheduler may have gone
                self._questions.put(b"", timeout=1)
                self._answering.join(1)
                self._questions.close()
        # Each host notices that this client has gone, and ends its slots.
        self._client.close()

    @functools.cached_property
    def _shared_payload(self) -> Any:
        """A task's result reaches each worker once, and unlike scattered data it is made again if its worker dies."""
        with warnings.catch_warnings(action="ignore"):
            return self._client.submit(bytes, self._payload, key=f"objective-{self._settings.token}")

    def _count_slots(self) -> None:
        try:
            threads = self._client.nthreads()
        except OSError as error:  # the scheduler has gone, and the client has yet to notice
            raise _lost() from error
        given = len(self._settings.slots or ())
        self._slots = Counter({address: min(count, given or count) for address, count in threads.items()})
        self._counted = time.monotonic()

    def _freest_worker(self) -> str | None:
        """Left to itself, Dask prefers a worker that has the objective already, even a full one."""
        free = self._slots - Counter(running.address or "" for running in list(self._running.values()))
        return free.most_common(1)[0][0] if free else None

    def _settle(self, remote: Any) -> None:
        local = self._running.pop(remote.key).future
        try:
            local.set_result(remote.result())
        except distributed.KilledWorker:
            local.set_result(WorkerLost("Every Dask worker that ran the trial died.", "", time.time()))
        except (HydrotuneError, KeyboardInterrupt) as error:
            local.set_exception(error)
        except BaseException as error:
            local.set_exception(_lost(f" ({type(error).__name__}: {error})"))

    def _answer(self) -> None:
        with suppress(Exception):  # `capacity` reports a lost scheduler
            while message := self._questions.get():
                key, answers_name, question = pickle.loads(message)
                running = self._running.get(key)
                with closing(distributed.Queue(answers_name, self._client)) as answers:
                    answers.put(pickle.dumps(reply_to(question, None if running is None else running.answerer)))


def _lost(detail: str = "") -> HydrotuneError:
    return HydrotuneError(
        f"The cluster could not run a trial{detail}. Check that its scheduler is up and that its workers have "
        "this version of hydrotune, then run again to resume."
    )


def _run_on_host(settings: HostSettings, payload: bytes, job: object) -> Any:
    """A Dask worker's side. It keeps a study's slots for as long as the study's client is connected."""
    host, client = distributed.get_worker(), distributed.get_client()
    if settings.python != _PYTHON:
        raise InputError(
            f"The Dask worker at {host.address} runs Python {_PYTHON}, and this study "
            f"Python {settings.python}. The objective travels as bytecode, so start the workers with {settings.python}."
        )
    with _lock:
        if settings.token not in _groups:
            slots = settings.slots or default_slots(host.state.nthreads)
            require_usable(slots)
            # Dask starts its workers as daemons, and a daemon may have no children.
            multiprocessing.current_process().daemon = False
            _groups[settings.token] = SlotGroup(payload, slots, threads=1)
            threading.Thread(target=_close_after_client, args=(settings, client), daemon=True).start()
        group = _groups[settings.token]
    # A job that runs again elsewhere must not get the answers of its first run, so their queue is not named by its key.
    key, answers_name = str(host.get_current_task()), uuid.uuid4().hex
    with ExitStack() as opened:
        queue = functools.cache(lambda name: opened.enter_context(closing(distributed.Queue(name, client))))

        def ask(question: object) -> object:
            answers = queue(answers_name)
            queue(settings.token).put(pickle.dumps((key, answers_name, question)))
            return pickle.loads(answers.get(timeout=_ANSWER_SECONDS))

        return group.run(job, settings.timeout, ask)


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
