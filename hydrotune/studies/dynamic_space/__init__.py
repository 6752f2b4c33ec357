"""Objectives that ask for their parameters as they run, as Optuna's do.

A `Proposal` answers whatever a trial asks for. The `ranges` that finished trials show make the space that is searched.
"""
