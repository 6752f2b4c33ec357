"""FORWARDED to hydrotune.readers.dates.timeline"""

# ruff: noqa
from hydrotune.readers.dates.timeline import LEAST_COVERAGE as LEAST_COVERAGE
from hydrotune.readers.dates.timeline import _MOST_ABSENT as _MOST_ABSENT
from hydrotune.readers.dates.timeline import MOST_COMING as MOST_COMING
from hydrotune.readers.dates.timeline import Observations as Observations
from hydrotune.readers.dates.timeline import Conflict as Conflict
from hydrotune.readers.dates.timeline import Grid as Grid
from hydrotune.readers.dates.timeline import regular as regular
from hydrotune.readers.dates.timeline import on_steps_of as on_steps_of
from hydrotune.readers.dates.timeline import _about_later_rows as _about_later_rows
from hydrotune.readers.dates.timeline import _placed as _placed
from hydrotune.readers.dates.timeline import _can_average as _can_average
from hydrotune.readers.dates.timeline import _periods as _periods
from hydrotune.readers.dates.timeline import _step as _step
from hydrotune.readers.dates.timeline import _keeps_to as _keeps_to
from hydrotune.readers.dates.timeline import _evident_step as _evident_step
from hydrotune.readers.dates.timeline import _commonest_gap as _commonest_gap
from hydrotune.readers.dates.timeline import _floored as _floored
from hydrotune.readers.dates.timeline import _without_duplicates as _without_duplicates
from hydrotune.readers.dates.timeline import _refuse_stray_years as _refuse_stray_years
from hydrotune.readers.dates.timeline import _averaged as _averaged
from hydrotune.readers.dates.timeline import _means as _means
