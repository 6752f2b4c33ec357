"""FORWARDED to hydrotune.studies.running"""

# ruff: noqa
from hydrotune.studies.running import Callback as Callback
from hydrotune.studies.running import _BY_CALLBACK as _BY_CALLBACK
from hydrotune.studies.running import _BY_CLOCK as _BY_CLOCK
from hydrotune.studies.running import run_study as run_study
from hydrotune.studies.running import _Loop as _Loop
