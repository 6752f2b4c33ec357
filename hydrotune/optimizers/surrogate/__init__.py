"""The default optimizer: a local Gaussian process that learns its own metric, in a trust region.

`search` starts and ends each `descent`, which fits a `local_model`. Several objectives, constraints and conditions go
to `wide_search`, which fits an `output_model` to each. Under noise, `noisy_search` fits a `robust_model`. Those two keep
their `observations` alike, and pick by `acquisition`. Every model is a `gaussian_process` on an `embedding` of the space.

The constants are empirical, chosen on benchmark functions, unless their comments derive them.
"""
