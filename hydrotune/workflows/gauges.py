"""FORWARDED to hydrotune.workflows.tune.gauges"""

# ruff: noqa
from hydrotune.workflows.tune.gauges import Gauges as Gauges
from hydrotune.workflows.tune.gauges import tune_gauges as tune_gauges
from hydrotune.workflows.tune.gauges import _write_report as _write_report
from hydrotune.workflows.tune.gauges import _requests as _requests
from hydrotune.workflows.tune.gauges import _gauge_row as _gauge_row
