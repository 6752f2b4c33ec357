"""What we need of scikit-learn that its public interface does not offer."""

# Its guide for writing a search names this class, but no public module exports it.
from sklearn.model_selection._search import BaseSearchCV as BaseSearchCV


def is_total_failure(error: ValueError) -> bool:
    """Whether `evaluate_candidates` raised it because every fit of the call failed."""
    return "fits failed" in str(error) and "All the" in str(error)
