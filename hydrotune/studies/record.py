"""FORWARDED to hydrotune.studies.table"""

# ruff: noqa
from hydrotune.studies.table import TrialState as TrialState
from hydrotune.studies.table import RETURNED_NAN as RETURNED_NAN
from hydrotune.studies.table import OUTDATED as OUTDATED
from hydrotune.studies.table import Suggestion as Suggestion
from hydrotune.studies.table import Arrival as Arrival
from hydrotune.studies.table import TrialRecord as TrialRecord
from hydrotune.studies.table import value_or_values as value_or_values
from hydrotune.studies.table import record_in_space as record_in_space
from hydrotune.studies.table import counts as counts
from hydrotune.studies.table import returned_nan as returned_nan
from hydrotune.studies.table import losses_of as losses_of
from hydrotune.studies.table import best_first as best_first
from hydrotune.studies.table import have_same_values as have_same_values
