"""What a caller asks of a study, and how that is reconciled with a stored one."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Unpack

import numpy as np

from hydrotune._support.checks import differences, like_default, refuse_unknown, whole_number
from hydrotune._support.files import JsonObject, to_jsonable
from hydrotune._support.reproducibility import draw_seed
from hydrotune.errors import InputError
from hydrotune.optimizers import Optimizer
from hydrotune.optimizers.registry import DEFAULT, Resolved, resolve, split_population
from hydrotune.optimizers.searchers import make_searcher
from hydrotune.options import OptimizeKeywords
from hydrotune.runs.provenance import library_versions
from hydrotune.search_spaces import Space
from hydrotune.search_spaces.choice import pack
from hydrotune.studies.problem import Problem
from hydrotune.studies.scheduling.pruning import PRUNERS, Pruner
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.warm_start import EarlierStudy

DEFAULT_BUDGET = 100
#: Stands in for a space that is not known yet, when an optimizer chooses its batch.
_TYPICAL_SPACE = Space([(0, 1)] * 5)


@dataclass(frozen=True, kw_only=True)
class StudyRequest:
    """How to search. None means: as the stored study has it, or else the default. Make one with `of`."""

    algo: Resolved | None = None
    options: Mapping[str, object] = field(default_factory=dict)
    batch: int | None = None
    budget: int | None = None
    seed: int | None = None
    cache: bool | None = None
    pruner: Pruner | None = None
    patience: int | None = None
    #: Points to evaluate first.
    initial: Sequence[object] | None = None
    #: In their place, trials whose values are known.
    earlier: EarlierStudy | None = None
    #: The user's word on whether stored or earlier values are this objective's.
    same_objective: bool | None = None
    #: Whether a time limit takes the place of a budget.
    open_ended: bool = False
    retry_failed: bool = False
    keep_going: bool = False
    asynchronous: bool | None = None

    @classmethod
    def of(cls, **given: Unpack[OptimizeKeywords]) -> "StudyRequest":
        """From a user's keywords, checked. Those that say where trials run or are stored are passed over."""
        for name in ("cache", "asynchronous", "same_objective", "retry_failed", "keep_going"):
            if given.get(name) is not None:
                like_default(name, given.get(name), True)
        algo, options = given.get("algo"), given.get("options")
        pruner, initial = given.get("pruner"), given.get("initial")
        if options is not None and not isinstance(options, Mapping):
            raise InputError(f"options takes a dict, such as {{'population': 15}}, not {options!r}.")
        earlier = EarlierStudy.of(initial)
        if given.get("same_objective") is False and earlier is None:
            raise InputError(
                "same_objective=False (--no-same-objective) starts from the best points of an earlier study. "
                "Give that study as initial (--from)."
            )
        population, own_options = split_population(options or {})
        if population is not None and given.get("batch") not in (None, population):
            raise InputError("batch and population are two names for one setting. Give only one.")

        def count(name: str, least: int) -> int | None:
            return None if given.get(name) is None else whole_number(name, given.get(name), least=least)

        return cls(
            algo=None if algo is None else resolve(algo),
            options=own_options,
            batch=population or count("batch", 1),
            budget=count("budget", 1),
            seed=count("seed", 0),
            cache=given.get("cache"),
            pruner=None if pruner is None else _resolve_pruner(pruner),
            patience=count("patience", 1),
            initial=None if initial is None or earlier else _points(initial),
            earlier=earlier,
            same_objective=given.get("same_objective"),
            open_ended=given.get("time_limit") is not None and given.get("budget") is None,
            retry_failed=bool(given.get("retry_failed")),
            keep_going=bool(given.get("keep_going")),
            asynchronous=given.get("asynchronous"),
        )

    def algo_or(self, stored_name: str) -> Resolved:
        return self.algo or resolve(stored_name)

    def pruner_or(self, stored: StudySettings) -> Pruner | None:
        if self.pruner is not None or stored.pruner is None:
            return self.pruner
        with suppress(InputError):
            pruner = _resolve_pruner(stored.pruner)
            if not _setting_changes("pruner", stored.pruner_settings, pruner.settings):
                return pruner
        raise InputError(
            f"This study has the pruner {stored.pruner}, with its own settings. Pass that object as pruner."
        )

    def check(self, problem: Problem) -> None:
        """Refuse whatever a new study would refuse, without starting one."""
        self.new_settings(problem)

    def sample_optimizer(self, space: Space, objectives: int = 1) -> Optimizer:
        """An instance that is never asked anything. Only an optimizer can check its options and choose its batch."""
        searcher = make_searcher(
            self.algo_or(DEFAULT).kind,
            space or _TYPICAL_SPACE,
            budget=self.budget or DEFAULT_BUDGET,
            seed=0,
            batch=self.batch,
            options=self.options,
            objectives=objectives,
        )
        return searcher.optimizer

    def new_settings(self, problem: Problem) -> StudySettings:
        objectives = len(problem.signs)
        if self.pruner is not None and objectives > 1:
            raise InputError("A pruner compares one value at each step, so it cannot judge several objectives.")
        algo, optimizer = self.algo_or(DEFAULT), self.sample_optimizer(problem.space, objectives)
        seed = algo.kind.preferred_seed if self.seed is None else self.seed
        cache = self._cache_for(problem)
        return StudySettings(
            objective=problem.name,
            identity=problem.identity,
            fingerprint=problem.fingerprint.parts,
            space=problem.space,
            direction=problem.direction,
            measures=problem.measures if len(problem.measures) == objectives > 1 else [],
            value_info=problem.value_info,
            algo=algo.name,
            sampler=algo.configuration,
            options=optimizer.options,
            batch=optimizer.batch,
            seed=draw_seed() if seed is None else seed,
            cache=cache,
            noisy=cache is False and not problem.deterministic,
            pruner=None if self.pruner is None else self.pruner.name,
            pruner_settings={} if self.pruner is None else self.pruner.settings,
            early_reports=self.pruner is not None and problem.reports_early,
            initial=self._initial_keys(problem),
            initial_values=self._initial_values(problem),
            budgets=[optimizer.budget],
            open_ended=self.open_ended,
            asynchronous=bool(self.asynchronous),
            versions=library_versions(),
        )

    def _cache_for(self, problem: Problem) -> bool | None:
        """None leaves it to the study to find out."""
        if self.cache is not None or problem.deterministic:
            return self.cache is not False
        earlier = None if self.earlier is None else self.earlier.settings
        return False if earlier is not None and earlier.noisy else None

    def resumed(self, problem: Problem, stored: StudySettings, where: str) -> StudySettings:
        """The stored settings with any larger budget added, or an error that names what changed."""
        in_space = _space_changes(stored.space, problem.space)
        changes = in_space + differences(stored.direction, problem.direction, "the direction")
        changes += self._search_changes(stored)
        if not changes and self.initial is not None:
            points = self._initial_keys(problem), self._initial_values(problem)
            if points != (stored.initial, stored.initial_values):
                changes.append("the initial points changed")
        if changes:
            remedy = "Repeat the original call to resume it, or store the new study elsewhere."
            if changes == in_space:
                remedy += " There, initial (--from) takes this one's trials into the new space."
            raise InputError(f"{where} holds a different study: {'; '.join(changes[:4])}. {remedy}")
        budgets = list(stored.budgets)
        if self.budget is not None and self.budget > budgets[-1]:
            budgets.append(self.budget)
        # The live space holds the real objects, where storage has only their names.
        return replace(stored, space=problem.space, budgets=budgets)

    def _search_changes(self, stored: StudySettings) -> list[str]:
        found = []
        if self.algo is not None:
            found += differences(stored.algo, self.algo.name, "the optimizer (algo)")
            found += _setting_changes("sampler", stored.sampler, self.algo.configuration)
        if self.pruner is not None:
            found += differences(stored.pruner, self.pruner.name, "pruner")
            found += _setting_changes("pruner", stored.pruner_settings, self.pruner.settings)
        for name, before, asked in (
            ("batch", stored.batch, self.batch),
            ("seed", stored.seed, self.seed),
            ("cache", not stored.noisy if stored.cache is None else stored.cache, self.cache),
        ):
            if asked is not None:
                found += differences(before, asked, name)
        if stored.asynchronous and self.asynchronous is False:
            found.append("it is asynchronous, and cannot go back to batches")
        for name, value in self.options.items():
            if to_jsonable(value) != to_jsonable(stored.options.get(name)):
                found += differences(stored.options.get(name), value, f"the option {name}")
        return found

    def _initial_keys(self, problem: Problem) -> list[list[float | None]]:
        if problem.is_define_by_run:
            return []
        return [list(problem.space.key(problem.space.admit(point))) for point in self.initial or ()]

    def _initial_values(self, problem: Problem) -> list[JsonObject]:
        if not problem.is_define_by_run:
            return []
        points = []
        for point in self.initial or ():
            if not isinstance(point, Mapping):
                raise InputError(f"Without a space, each point of initial is a dict of parameters, not {point!r}.")
            points.append({name: pack(value) for name, value in point.items()})
        return points


def _points(initial: object) -> list[object]:
    if isinstance(initial, Mapping):
        return [initial]
    if not isinstance(initial, Sequence | np.ndarray):
        raise InputError(
            f"initial takes a list of points, a result, a study's folder or an Optuna study, not {type(initial).__name__}."
        )
    return [initial] if len(initial) > 0 and np.isscalar(initial[0]) else list(initial)


def _resolve_pruner(pruner: object) -> Pruner:
    if isinstance(pruner, str) and ":" not in pruner:
        refuse_unknown("pruner", [pruner], PRUNERS)
        return PRUNERS[pruner]
    from hydrotune.studies.scheduling.optuna_pruners import optuna_pruner

    return optuna_pruner(pruner)


def _setting_changes(owner: str, stored: Mapping[str, str], asked: Mapping[str, str]) -> list[str]:
    """Only of those that both have, since they vary with Optuna's version."""
    changed = [name for name, setting in asked.items() if stored.get(name, setting) != setting]
    return [f"the {owner}'s {name} was {stored[name]} and is now {asked[name]}" for name in changed]


def _space_changes(before: Space, after: Space) -> list[str]:
    found = differences(before.to_json()["parameters"], after.to_json()["parameters"], "space")
    if not found and (list(before.parameters), before.is_array) != (list(after.parameters), after.is_array):
        found.append("the order or form of the space changed")
    return found
