"""Studies in Optuna's storage: a journal file in a folder, or a database."""

from hydrotune.studies.storage.location import holds_study, open_store
from hydrotune.studies.storage.store import Store

__all__ = ["Store", "holds_study", "open_store"]
