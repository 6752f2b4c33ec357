"""FORWARDED to hydrotune.studies.results.outline"""

# ruff: noqa
from hydrotune.studies.results.outline import _MOST_EVEN_MARKS as _MOST_EVEN_MARKS
from hydrotune.studies.results.outline import _SCATTERED as _SCATTERED
from hydrotune.studies.results.outline import _GOLDEN_RATIO as _GOLDEN_RATIO
from hydrotune.studies.results.outline import _KEEP_TRIALS as _KEEP_TRIALS
from hydrotune.studies.results.outline import marks as marks
from hydrotune.studies.results.outline import scattered as scattered
from hydrotune.studies.results.outline import improvements as improvements
from hydrotune.studies.results.outline import latest_of as latest_of
from hydrotune.studies.results.outline import Outline as Outline
from hydrotune.studies.results.outline import _leaders as _leaders
from hydrotune.studies.results.outline import OutlinedRecords as OutlinedRecords
from hydrotune.studies.results.outline import diversity_of as diversity_of
from hydrotune.studies.results.outline import has_early_outline as has_early_outline
