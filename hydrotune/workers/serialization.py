"""FORWARDED to hydrotune.workers.worker"""

# ruff: noqa
from hydrotune.workers.worker import Worker as Worker
from hydrotune.workers.worker import WorkerLost as WorkerLost
from hydrotune.workers.worker import pickled as pickled
from hydrotune.workers.worker import unpickled as unpickled
from hydrotune.workers.worker import unpicklable as unpicklable
from hydrotune.workers.worker import _Program as _Program
from hydrotune.workers.worker import _travels_by_value as _travels_by_value
from hydrotune.workers.worker import _Pickler as _Pickler
