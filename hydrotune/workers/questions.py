"""A running job's questions to the process that submitted it."""

import multiprocessing
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from hydrotune.errors import HydrotuneError

#: Given with a job. It is called in another thread, while the job waits.
Answerer = Callable[[Any], object]

_connection: Any = None
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Unanswered:
    """In place of an answer. It is text, because an exception may not unpickle."""

    reason: str


def connect(connection: Any) -> None:
    """Call in a worker process, with its end of a `QuestionLine`."""
    global _connection
    _connection = connection


def ask_caller(question: object) -> Any:
    """Call in a job that was submitted with an answerer."""
    with _one_at_a_time:
        _connection.send(question)
        answer = _connection.recv()
    if isinstance(answer, Unanswered):
        raise HydrotuneError(answer.reason)
    return answer


def reply_to(question: object, answerer: Answerer | None) -> object:
    if answerer is None:
        return Unanswered("The study no longer waits for this trial.")
    try:
        return answerer(question)
    except Exception as error:
        return Unanswered(f"{type(error).__name__}: {error}")


class QuestionLine:
    """A pipe to one worker process. A thread answers on it until that process ends."""

    def __init__(self) -> None:
        self._own_end, self.workers_end = multiprocessing.Pipe()
        #: That of the job which is running.
        self.answerer: Answerer | None = None
        threading.Thread(target=self._serve, name="hydrotune-questions", daemon=True).start()

    def _serve(self) -> None:
        with self._own_end, suppress(EOFError, OSError):
            while True:
                self._own_end.send(reply_to(self._own_end.recv(), self.answerer))
