"""FORWARDED to hydrotune.reports.tables"""

# ruff: noqa
from hydrotune.reports.tables import SCORE_COLUMNS as SCORE_COLUMNS
from hydrotune.reports.tables import SETTLED_SCORE_COLUMNS as SETTLED_SCORE_COLUMNS
from hydrotune.reports.tables import TOTAL_COLUMNS as TOTAL_COLUMNS
from hydrotune.reports.tables import MEMBER_COLUMNS as MEMBER_COLUMNS
from hydrotune.reports.tables import EVALUATION_COLUMNS as EVALUATION_COLUMNS
from hydrotune.reports.tables import INTERVAL_COLUMNS as INTERVAL_COLUMNS
from hydrotune.reports.tables import BIAS_COLUMNS as BIAS_COLUMNS
from hydrotune.reports.tables import COMPONENT_COLUMNS as COMPONENT_COLUMNS
from hydrotune.reports.tables import AUDIT_COLUMNS as AUDIT_COLUMNS
from hydrotune.reports.tables import GAUGE_COLUMNS as GAUGE_COLUMNS
from hydrotune.reports.tables import SEARCH_COLUMNS as SEARCH_COLUMNS
from hydrotune.reports.tables import _IN_FLOW_UNIT as _IN_FLOW_UNIT
from hydrotune.reports.tables import with_unit as with_unit
from hydrotune.reports.tables import forecast_columns as forecast_columns
from hydrotune.reports.tables import _chance_heading as _chance_heading
from hydrotune.reports.tables import filled_columns as filled_columns
