"""FORWARDED to hydrotune.workers.pools"""

# ruff: noqa
from hydrotune.workers.pools import progress_bar as progress_bar
