"""What we need of scikit-learn that its public interface does not offer."""

import inspect
from typing import Any

# Its guide for writing a search names this class, but no public module exports it.
from sklearn.model_selection._search import BaseSearchCV

__all__ = ["BaseSearchCV", "is_total_failure", "splitter_of"]


def splitter_of(search: BaseSearchCV) -> Any:
    """The splitter that `fit` made from `cv`, which it may have used up if that was an iterator.

    Call it during `fit`: older releases keep the splitter only in a local variable there.
    """
    if hasattr(search, "_checked_cv_orig"):
        return search._checked_cv_orig
    fit = inspect.unwrap(BaseSearchCV.fit).__code__
    return next(call.frame.f_locals["cv_orig"] for call in inspect.stack(0) if call.frame.f_code is fit)


def is_total_failure(error: ValueError) -> bool:
    """Whether `evaluate_candidates` raised it because every fit of the call failed."""
    return "fits failed" in str(error) and "All the" in str(error)
