"""FORWARDED to hydrotune.workflows.update"""

# ruff: noqa
from hydrotune.workflows.update import update as update
from hydrotune.workflows.update import _dates_in as _dates_in
from hydrotune.workflows.update import _last_number as _last_number
from hydrotune.workflows.update import _number_to_undo as _number_to_undo
