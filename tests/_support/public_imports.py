"""UNTIL lead: the relative imports of hydrotune/__init__.pyi, spelled so that `team land` checks them. Delete at the end."""

# ruff: noqa
from hydrotune._version import __version__
from hydrotune.comparison.findings import Comparison
from hydrotune.errors import HydrotuneError
from hydrotune.errors import HydrotuneWarning
from hydrotune.models.forecast import Forecast
from hydrotune.models.model import Model
from hydrotune.models.model import load_model
from hydrotune.readers import read_series
from hydrotune.search_spaces import Choice
from hydrotune.search_spaces import Float
from hydrotune.search_spaces import Int
from hydrotune.series import Record
from hydrotune.studies import Result
from hydrotune.studies import Study
from hydrotune.studies import Trial
from hydrotune.studies import TrialPruned
from hydrotune.studies import load_study
from hydrotune.studies import optimize
from hydrotune.workflows.compare import compare
from hydrotune.workflows.compare import compare_saved
from hydrotune.workflows.evaluate.audit import Audit
from hydrotune.workflows.evaluate.audit import audit
from hydrotune.workflows.evaluate.evaluating import Evaluation
from hydrotune.workflows.evaluate.evaluating import evaluate
from hydrotune.workflows.forecast import forecast
from hydrotune.workflows.tune.gauges import tune_gauges
from hydrotune.workflows.tune.outputs import Run
from hydrotune.workflows.tune.plan import Plan
from hydrotune.workflows.tune.tuning import tune
from hydrotune.workflows.update import Update
from hydrotune.workflows.update import update
