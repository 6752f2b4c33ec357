"""One run of HEBO or SMAC, in their own environment. benchmarks/rivals.py starts it, and keeps the objective.

It reads a request, then writes each configuration and reads its loss, all as lines of JSON. Its last line is the
processor time that it took, imports left out. A choice travels as its position in the list.
"""

import json
import os
import random
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np


def hebo(parameters, budget, seed):
    import torch
    from hebo.design_space.design_space import DesignSpace
    from hebo.optimizers.hebo import HEBO

    def declared(name, parameter):
        if parameter["type"] == "choice":
            return {"name": name, "type": "cat", "categories": _positions(parameter)}
        plain, log = ("int", "pow_int") if parameter["type"] == "int" else ("num", "pow")
        return {
            "name": name,
            "type": log if parameter["log"] else plain,
            "lb": parameter["low"],
            "ub": parameter["high"],
        }

    def search(objective):
        optimizer = HEBO(DesignSpace().parse([declared(*entry) for entry in parameters.items()]), scramble_seed=seed)
        for _ in range(budget):
            proposal = optimizer.suggest()
            optimizer.observe(proposal, np.array([[objective(proposal.iloc[0])]]))

    torch.manual_seed(seed)
    return search


def smac(parameters, budget, seed):
    """With the facade that its manual gives for each kind of problem: a Gaussian process for floats, else a forest."""
    from ConfigSpace import Categorical, ConfigurationSpace, Float, Integer
    from smac import BlackBoxFacade, HyperparameterOptimizationFacade, Scenario

    def declared(name, parameter):
        if parameter["type"] == "choice":
            return Categorical(name, _positions(parameter))
        kind = Integer if parameter["type"] == "int" else Float
        return kind(name, (parameter["low"], parameter["high"]), log=parameter["log"])

    def search(objective):
        space = ConfigurationSpace(seed=seed)
        space.add([declared(*entry) for entry in parameters.items()])
        is_continuous = all(parameter["type"] == "float" for parameter in parameters.values())
        facade = BlackBoxFacade if is_continuous else HyperparameterOptimizationFacade
        with tempfile.TemporaryDirectory() as folder:
            scenario = Scenario(space, deterministic=True, n_trials=budget, seed=seed, output_directory=Path(folder))
            facade(scenario, lambda config, seed: objective(config), logging_level=False).optimize()

    return search


def _positions(choice):
    return [str(position) for position in range(len(choice["values"]))]


def main():
    warnings.simplefilter("ignore")
    # What the rivals print must not mix with the answers.
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    request = json.loads(input())
    parameters, seed = request["parameters"], request["seed"]

    def objective(config):
        print(json.dumps([float(config[name]) for name in parameters]), file=answers)
        if not (line := sys.stdin.readline()):
            sys.exit("The benchmark has stopped.")
        return json.loads(line)

    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    search = {"hebo": hebo, "smac": smac}[request["rival"]](parameters, request["budget"], seed)
    start = time.process_time()
    search(objective)
    print(json.dumps(time.process_time() - start), file=answers)


if __name__ == "__main__":
    main()
