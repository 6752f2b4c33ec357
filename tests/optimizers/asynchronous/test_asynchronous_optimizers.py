"""Every optimizer with eight trials running at once."""

import itertools
import math

import numpy as np
import optuna
import pytest

import hydrotune as ht
from hydrotune.optimizers import AsynchronousOptimizer, Optimizer, Outcome, PopulationOptimizer
from hydrotune.optimizers.registry import Resolved
from hydrotune.search_spaces import Space
from tests.optimizers.driving import marked
from tests.shapes import BOX, limited, two_bowls
from tests.simulated import on_pretended_workers
from tests.support import bowl

BOUNDS = [(-5, 5)] * 3
POPULATIONS = ["iao", "woa", "sparrow", "ae", "fata", "esc", "info", "pso", "de", "cmaes"]


def plugin(kind):
    return Resolved("plugin", kind)


class Climber(PopulationOptimizer):
    """It keeps its own steps rather than its points, and knows nothing of asynchronous studies."""

    def search(self):
        best, best_loss, size = self.first_population()[0], np.inf, 0.5
        while True:
            steps = size * self.rng.standard_normal((self.batch, self.dimension))
            losses = yield best + steps
            if losses.min() < best_loss:
                best, best_loss = np.clip(best + steps[losses.argmin()], -1, 1), losses.min()
            else:
                size /= 2


def median_of_random_search(budget, dimension):
    """Half the time, some point falls in the ball around the optimum that has this squared radius."""
    unit_ball = math.pi ** (dimension / 2) / math.gamma(dimension / 2 + 1)
    return 100 * (math.log(2) / budget / unit_ball) ** (2 / dimension)


def median_best(algo, budget, bounds=BOUNDS):
    runs = [on_pretended_workers(bowl, bounds, algo=algo, budget=budget, seed=seed) for seed in range(3)]
    assert [fewest for _, fewest in runs] == [8] * 3, "a worker was left without a trial"
    distinct = [len({record.key for record in result.records}) for result, _ in runs]
    assert distinct == [budget - 1] * 3  # one checks for noise
    return np.median([result.best_value for result, _ in runs])


@pytest.mark.parametrize("algo", marked([*POPULATIONS, "mealpy:OriginalGWO", "mealpy:OriginalPSO", plugin(Climber)]))
def test_a_population_fills_every_slot_and_beats_random_search(algo):
    assert median_best(algo, 200, 2 * BOUNDS) < median_of_random_search(200, 6)


@pytest.mark.slow
@pytest.mark.parametrize(("algo", "gain"), [("surrogate", 1000), ("tpe", 1.5)])
def test_a_model_fills_every_slot_and_beats_random_search(algo, gain):
    assert median_best(algo, 80) < median_of_random_search(80, 3) / gain


@pytest.mark.parametrize("algo", marked(["gp", "nsga2", optuna.samplers.CmaEsSampler(), optuna.samplers.TPESampler()]))
def test_other_samplers_fill_every_slot(algo):
    result, fewest = on_pretended_workers(bowl, BOUNDS, algo=algo, budget=20, seed=0)
    assert fewest == 8
    assert len({record.key for record in result.records}) == 19


@pytest.mark.parametrize("algo", ["random", "grid"])
def test_a_search_that_learns_nothing_gives_the_trials_that_batches_do(algo):
    result, _ = on_pretended_workers(bowl, BOUNDS, algo=algo, budget=40, seed=0, cache=True)
    in_batches = ht.optimize(bowl, BOUNDS, algo=algo, budget=40, seed=0, cache=True)
    assert [record.key for record in result.records] == [record.key for record in in_batches.records]


@pytest.mark.parametrize("has_constraint", [False, True])
def test_the_surrogate_keeps_its_proposals_away_from_running_trials(has_constraint):
    def distinct(forget):
        space = Space({name: ht.Int(-5, 5) for name in "abc"})
        optimizer = ht.optimizers.get("surrogate")(space, budget=100, seed=0)
        for ticket in range(20):
            config = optimizer.propose(ticket)
            constraints = {"a": config["a"] - 3} if has_constraint else {}
            optimizer.observe(ticket, Outcome(params=config, loss=bowl(space.key(config)), constraints=constraints))
        # Under one ticket, each proposal takes the place of the one before.
        return len({space.key(optimizer.propose(20 if forget else ticket)) for ticket in range(20, 32)})

    assert distinct(forget=False) == 12 > distinct(forget=True)


def test_a_sampler_sees_the_running_trials():
    seen = []

    class Watching(optuna.samplers.RandomSampler):
        def before_trial(self, study, trial):
            seen.append(sum(t.state.name == "RUNNING" and bool(t.params) for t in study.get_trials(deepcopy=False)))

    on_pretended_workers(bowl, BOUNDS, algo=lambda seed: Watching(seed), budget=20, seed=0, cache=True)
    assert seen == [*range(8), *[7] * 12]


def test_a_plugin_is_told_whole_batches_of_its_own_proposals_with_their_true_values():
    batches = []

    class Strict(Optimizer):
        asked = None

        def ask(self):
            assert self.asked is None
            self.asked = [self.space.decode(self.rng.uniform(-1, 1, 3)) for _ in range(self.batch)]
            return self.asked

        def learn(self, outcomes):
            assert [(o.params, o.loss) for o in outcomes] == [(c, bowl(list(c.values()))) for c in self.asked]
            batches.append(self.asked)
            self.asked = None

    _, fewest = on_pretended_workers(bowl, BOUNDS, algo=plugin(Strict), budget=100, seed=0)
    assert fewest == 8
    assert len(batches) >= 20


def test_a_plugin_that_is_stuck_on_its_starting_point_still_fills_every_slot():
    class Stuck(PopulationOptimizer):
        def search(self):
            while True:
                yield np.ones((1, 3)) if len(self.known_points) else self.uniform(self.batch)

    assert on_pretended_workers(bowl, BOUNDS, algo=plugin(Stuck), budget=60, seed=0)[1] == 8


def test_a_plugin_that_ignores_its_seed_keeps_its_own_course():
    class Counting(Optimizer):
        def setup(self):
            self.numbers = itertools.count()

        def ask(self):
            return [{"n": next(self.numbers)} for _ in range(self.batch)]

        def learn(self, outcomes):
            pass

    result, _ = on_pretended_workers(
        lambda p: p["n"], {"n": ht.Int(0, 999)}, algo=plugin(Counting), budget=40, cache=True
    )
    assert result.trials["n"].tolist() == list(range(40))


@pytest.mark.parametrize("workers", [1, 8, 40])
def test_overlapping_generations_tell_only_true_values_and_waste_none(workers):
    told = set()

    class Reader(PopulationOptimizer):
        accepts_substitutes = True

        def search(self):
            while True:
                points = self.uniform(self.batch)
                losses = yield points
                assert losses == pytest.approx([bowl(5 * point) for point in points])
                told.update(losses)

    options = {"algo": plugin(Reader), "budget": 300, "batch": 10, "seed": 0}
    on_pretended_workers(bowl, BOUNDS, workers=workers, **options)
    assert len(told) >= 300 - workers - 20


@pytest.mark.parametrize("algo", POPULATIONS)
def test_an_algorithm_that_accepts_substitutes_goes_by_them(algo):
    def batches(substitute_in):
        optimizer = ht.optimizers.get(algo)(Space(BOUNDS), budget=400, seed=0, batch=12)
        for turn in range(7):
            yield (configs := optimizer.ask())
            if turn == substitute_in:
                optimizer.asked_points[:] = np.linspace(-0.9, 0.9, 3 * len(configs)).reshape(-1, 3)
            optimizer.tell([Outcome(params=c, loss=-100.0 * turn - row) for row, c in enumerate(configs)])

    assert ht.optimizers.get(algo).accepts_substitutes
    assert all(list(batches(turn)) != list(batches(None)) for turn in (3, 4))


def test_a_plugin_that_changes_the_rules_of_ours_keeps_its_own():
    class Cornered(ht.optimizers.get("random")):
        def search(self):
            while True:
                yield np.abs(self.uniform(self.batch))

    result, _ = on_pretended_workers(bowl, BOUNDS, algo=plugin(Cornered), budget=30, seed=0)
    assert min(min(record.key) for record in result.records) >= 0


def test_an_asynchronous_plugin_is_run_as_it_is_and_also_in_batches():
    class Stepping(AsynchronousOptimizer):
        best = None

        def propose(self, ticket):
            around = np.zeros(3) if self.best is None else self.space.encode(self.best.params)
            return self.space.decode(np.clip(around + 0.1 * self.rng.standard_normal(3), -1, 1))

        def observe(self, ticket, outcome):
            if self.best is None or outcome.loss < self.best.loss:
                self.best = outcome

    options = {"algo": plugin(Stepping), "budget": 150, "seed": 0}
    assert on_pretended_workers(bowl, BOUNDS, **options)[0].best_value < 0.2
    assert ht.optimize(bowl, BOUNDS, **options).best_value < 0.2


@pytest.mark.parametrize("algo", marked(["surrogate", "tpe", "woa"], slow=["surrogate", "tpe"]))
def test_constraints_and_several_objectives_are_still_searched_well(algo):
    assert 2 <= on_pretended_workers(limited, BOX, algo=algo, budget=60, seed=1)[0].best_value < 4

    def volume(algo):
        result, fewest = on_pretended_workers(
            two_bowls, BOX, algo=algo, direction=["minimize", "maximize"], budget=60, seed=0
        )
        assert fewest == 8
        return result.with_reference([14, -14]).hypervolume

    assert volume(algo) > volume("random")
