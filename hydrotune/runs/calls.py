"""FORWARDED to hydrotune.runs.provenance"""

# ruff: noqa
from hydrotune.runs.provenance import P as P
from hydrotune.runs.provenance import R as R
from hydrotune.runs.provenance import _CALL as _CALL
from hydrotune.runs.provenance import _LEFT_OUT as _LEFT_OUT
from hydrotune.runs.provenance import _LONGEST_ARGUMENT as _LONGEST_ARGUMENT
from hydrotune.runs.provenance import records_its_call as records_its_call
from hydrotune.runs.provenance import _as_code as _as_code
from hydrotune.runs.provenance import _is_literal as _is_literal
