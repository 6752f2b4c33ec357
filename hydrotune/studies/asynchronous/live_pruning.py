"""Pruning by every report so far. The judges stay in the study's process, and a trial on a worker asks them there."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from hydrotune._support.files import JsonObject
from hydrotune.studies.scheduling.pruning import History, Judge
from hydrotune.studies.table import TrialRecord
from hydrotune.workers.questions import ask_caller


@dataclass(frozen=True)
class JudgeCall:
    number: int
    has_constraints: bool
    method: Literal["report", "is_hopeless", "notes"]
    arguments: tuple[float, ...] = ()


class LivePruning:
    """The `Rule` of every task. Each slot's thread calls `answer`, while the study's own adds records.

    A running trial may yet prove infeasible, so once there are constraints, only finished ones set the bar.
    """

    def __init__(self, history: History) -> None:
        self._history = history
        self._has_constraints = False
        self._judges: dict[int, Judge] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type["_RuleOnWorker"], tuple[()]]:
        return _RuleOnWorker, ()

    def judge(self, number: int, has_constraints: bool) -> Judge:
        return _AskingJudge(number, has_constraints, self.answer)

    def answer(self, call: JudgeCall) -> Any:
        with self._lock:
            if call.number not in self._judges:
                self._has_constraints |= call.has_constraints
                self._judges[call.number] = self._new_judge(call.number)
            return getattr(self._judges[call.number], call.method)(*call.arguments)

    def add(self, record: TrialRecord) -> None:
        with self._lock:
            self._judges.pop(record.number, None)
            self._has_constraints |= bool(record.constraints)
            self._history.add(record)

    def _new_judge(self, number: int) -> Judge:
        return self._history.rule().judge(number, True) if self._has_constraints else self._history.live_judge(number)


class _RuleOnWorker:
    def judge(self, number: int, has_constraints: bool) -> Judge:
        return _AskingJudge(number, has_constraints, ask_caller)


@dataclass(frozen=True)
class _AskingJudge:
    number: int
    has_constraints: bool
    ask: Callable[[JudgeCall], Any]

    def report(self, step: int, value: float) -> None:
        self.ask(JudgeCall(self.number, self.has_constraints, "report", (step, value)))

    def is_hopeless(self) -> bool:
        return self.ask(JudgeCall(self.number, self.has_constraints, "is_hopeless"))

    def notes(self) -> JsonObject:
        return self.ask(JudgeCall(self.number, self.has_constraints, "notes"))
