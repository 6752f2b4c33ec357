"""Studies in Optuna's storage: a journal file in a folder, or a database."""
