"""FORWARDED to hydrotune.workers.worker"""

# ruff: noqa
from hydrotune.workers.worker import Answerer as Answerer
from hydrotune.workers.worker import _connection as _connection
from hydrotune.workers.worker import _one_at_a_time as _one_at_a_time
from hydrotune.workers.worker import Unanswered as Unanswered
from hydrotune.workers.worker import connect as connect
from hydrotune.workers.worker import ask_caller as ask_caller
from hydrotune.workers.worker import reply_to as reply_to
