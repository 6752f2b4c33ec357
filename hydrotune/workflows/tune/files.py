"""FORWARDED to hydrotune.workflows.tune.outputs"""

# ruff: noqa
from hydrotune.workflows.tune.outputs import write_record as write_record
from hydrotune.workflows.tune.outputs import write_run as write_run
from hydrotune.workflows.tune.outputs import write_report_tables as write_report_tables
from hydrotune.workflows.tune.outputs import _baseline_table as _baseline_table
from hydrotune.workflows.tune.outputs import _first_hybrid as _first_hybrid
from hydrotune.workflows.tune.outputs import _component_table as _component_table
