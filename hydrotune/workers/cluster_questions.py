"""Carrying a job's questions from a Dask worker to the study, and the answers back, in the scheduler's queues."""

import functools
import pickle
import threading
import uuid
from contextlib import suppress
from typing import Any

from hydrotune.workers.questions import Answerer, reply_to

#: After this long, the study is taken to be gone.
_ANSWER_SECONDS = 600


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
