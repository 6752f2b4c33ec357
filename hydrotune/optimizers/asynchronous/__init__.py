"""Optimizers that do not wait for the end of a batch, and two ways to run those that do."""
