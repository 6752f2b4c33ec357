"""What we need of scikit-learn that its public interface does not offer."""

from typing import Any

# Its guide for writing a search names this class, but no public module exports it.
from sklearn.model_selection._search import BaseSearchCV

__all__ = ["BaseSearchCV", "is_total_failure", "splitter_of"]


def splitter_of(search: BaseSearchCV) -> Any:
    """The splitter that `fit` made from `cv`, which it may have used up if that was an iterator."""
    return search._checked_cv_orig


def is_total_failure(error: ValueError) -> bool:
    """Whether `evaluate_candidates` raised it because every fit of the call failed."""
    return "fits failed" in str(error) and "All the" in str(error)
