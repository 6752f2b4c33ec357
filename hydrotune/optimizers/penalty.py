"""One number that ranks feasible trials first."""

from collections.abc import Mapping

#: It is fixed, because optimizers keep old losses and compare new ones with them.
_INFEASIBLE = 1e60


def violation(constraints: Mapping[str, float]) -> float:
    """How far a trial is from feasible: 0 if it is."""
    return sum(max(value, 0.0) for value in constraints.values()) if constraints else 0.0


def penalized(loss: float, constraints: Mapping[str, float]) -> float:
    """Deb's rules: a feasible trial beats an infeasible one, and of two infeasible ones the nearer wins."""
    excess = violation(constraints)
    if excess:
        return _INFEASIBLE * (1 + excess)
    return min(loss, _INFEASIBLE) if constraints else loss
