"""The names of the files in a run's folder."""

FORMAT = 1

#: What hydrotune wrote in this folder.
OWNED = ".hydrotune-files"
MANIFEST = "run.json"
SUMMARY = "summary.json"
REPORT = "report.html"
FIGURES = "figures"

# A study
JOURNAL = "journal"
#: In the folder of a study whose trials are in a database, this file says which.
POINTER = "storage.json"
TRIAL_FOLDERS = "trials"
TRIALS = "trials.csv"

# A comparison
STUDIES = "studies"
#: Beside each repeat's study: which repeat it is, and the time it has taken.
REPEAT = "repeat.json"
#: In place of most of its trials, if they were many and cheap.
OUTLINE = "outline.npz"
TABLE = "table.csv"
REPEATS = "runs.csv"
TESTS = "tests.csv"
ERRORS = "errors.csv"
RANKS = "ranks.csv"
CONTROL = "control.csv"
TEX_TABLE = "table.tex"

# A forecaster, or several
RECORD = "record.json"
MODEL = "model"
MODEL_FILE = "model.json"
#: In a model's folder: the models that its last updates replaced.
UNDO = "undo"
PREDICTIONS = "predictions.csv"
PROBABILITIES = "probabilities.csv"
SCORES = "scores.csv"
BASELINES = "baselines.csv"
COMPONENTS = "training-components.csv"
INTERVALS = "intervals.csv"
CONVERGENCE = "convergence.csv"
RUNS = "runs-of-recipes"
GAUGES = "gauges.csv"

#: The folders within that of `demo`, each named after the command that fills it.
DEMO_STEPS = ("compare", "tune", "evaluate")

_PAGE = (SUMMARY, REPORT, FIGURES)
#: What each command writes, so that anything in its way is found before it starts.
OUTPUTS = {
    "optimize": (*_PAGE, TRIALS),
    "compare": (*_PAGE, STUDIES, TABLE, REPEATS, TESTS, ERRORS, RANKS, CONTROL, TEX_TABLE),
    "tune": (*_PAGE, STUDIES, RECORD, MODEL, PREDICTIONS, PROBABILITIES, SCORES, BASELINES, COMPONENTS),
    "gauges": (SUMMARY, GAUGES, REPORT),
    "evaluate": (*_PAGE, RUNS, PREDICTIONS, SCORES, TESTS, INTERVALS, CONVERGENCE),
    "audit": (*_PAGE, RUNS, PREDICTIONS, SCORES),
    "demo": (REPORT, FIGURES),
}
