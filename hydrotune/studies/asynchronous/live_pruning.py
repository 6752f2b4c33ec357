"""Pruning by every report so far. The judges stay in the study's process, and a trial on a worker asks them there."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from hydrotune._support.files import JsonObject
from hydrotune.studies.pruning import Judge, Referee
from hydrotune.studies.record import TrialRecord
from hydrotune.workers.questions import ask_caller


@dataclass(frozen=True)
class JudgeCall:
    number: int
    method: Literal["report", "is_hopeless", "notes"]
    arguments: tuple[float, ...] = ()


class LivePruning:
    """The `Rule` of every task. Each slot's thread calls `answer`, while the study's own adds records."""

    def __init__(self, referee: Referee) -> None:
        self._referee = referee
        self._judges: dict[int, Judge] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type["_RuleOnWorker"], tuple[()]]:
        return _RuleOnWorker, ()

    def judge(self, number: int) -> Judge:
        return _AskingJudge(number, self.answer)

    def answer(self, call: JudgeCall) -> Any:
        with self._lock:
            if call.number not in self._judges:
                self._judges[call.number] = self._referee.judge(call.number)
            return getattr(self._judges[call.number], call.method)(*call.arguments)

    def add(self, record: TrialRecord) -> None:
        with self._lock:
            self._judges.pop(record.number, None)
            self._referee.add(record)


class _RuleOnWorker:
    def judge(self, number: int) -> Judge:
        return _AskingJudge(number, ask_caller)


@dataclass(frozen=True)
class _AskingJudge:
    number: int
    ask: Callable[[JudgeCall], Any]

    def report(self, step: int, value: float) -> None:
        self.ask(JudgeCall(self.number, "report", (step, value)))

    def is_hopeless(self) -> bool:
        return self.ask(JudgeCall(self.number, "is_hopeless"))

    def notes(self) -> JsonObject:
        return self.ask(JudgeCall(self.number, "notes"))
