"""`surrogate` for an objective that may be noisy.

`repeating` decides which trials repeat a leader, and when the noise has come to matter. From then on `noisy_search`
proposes, with a `robust_model` of the `samples`. The constants are empirical, and changing one changes seeded trials.
"""
