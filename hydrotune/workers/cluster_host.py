"""What runs inside a Dask worker: a study's slots, for as long as its client is connected."""

import multiprocessing
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

from hydrotune.errors import InputError
from hydrotune.workers.cluster_questions import QuestionRelay
from hydrotune.workers.devices import default_slots, require_usable
from hydrotune.workers.slot import SlotGroup

_groups: dict[str, SlotGroup] = {}
_lock = threading.Lock()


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
