"""Objectives that ask for their parameters as they run, as Optuna's do.

A `Proposal` answers whatever a `trial` asks for. From the finished trials, `revealed` builds the space that the optimizer
searches, from `ranges` and `inferred` conditions, and `paths` tells which proposals would repeat a trial.
"""
