"""FORWARDED to hydrotune.workers.family"""

# ruff: noqa
from hydrotune.workers.family import _PR_SET_PDEATHSIG as _PR_SET_PDEATHSIG
from hydrotune.workers.family import _watched as _watched
from hydrotune.workers.family import bind_to_parent as bind_to_parent
from hydrotune.workers.family import _ask_to_be_killed_with_parent as _ask_to_be_killed_with_parent
from hydrotune.workers.family import _exit_with as _exit_with
from hydrotune.workers.family import start_family as start_family
from hydrotune.workers.family import CallerFamily as CallerFamily
from hydrotune.workers.family import _kept_by_python as _kept_by_python
