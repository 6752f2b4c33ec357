"""Built-in objectives. Each carries its search space, and those on a river leave its test period out."""

from hydrotune.objectives.entropy import VmdEntropy
from hydrotune.objectives.functions import Ackley, Ellipsoid, Griewank, Rastrigin, Rosenbrock, Sphere
from hydrotune.objectives.validation import LstmError

__all__ = ["Ackley", "Ellipsoid", "Griewank", "LstmError", "Rastrigin", "Rosenbrock", "Sphere", "VmdEntropy"]
