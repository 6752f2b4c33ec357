"""Our optimizers inside Optuna and scikit-learn."""

from typing import TYPE_CHECKING

from hydrotune._support.lazy import lazy_names

if TYPE_CHECKING:
    from hydrotune.integrations.optuna_sampler import OptunaSampler
    from hydrotune.integrations.search_cv import SearchCV

__all__ = ["OptunaSampler", "SearchCV"]

if not TYPE_CHECKING:
    __getattr__ = lazy_names(
        __name__, {"integrations.optuna_sampler": ["OptunaSampler"], "integrations.search_cv": ["SearchCV"]}
    )
