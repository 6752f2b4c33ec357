"""The columns of the table of optimizers that `evaluate` and its report show: by key, the heading."""

SEARCH_COLUMNS = {
    "forecaster": "forecaster",
    "stage": "stage",
    "optimizer": "optimizer",
    "batch": "batch",
    "evaluations": "evaluations",
    "measure": "measure",
    "best_value": "best",
    "nse": "test NSE",
    "nse_spread": "± over seeds",
}
