"""The default optimizer: a local Gaussian process that learns its own metric, in a trust region.

`search` starts and ends descents by the rules of `restarts`, as `asynchronous_descents` does one trial at a time. A
`descent` proposes points, `local_model` learns the settings of a `gaussian_process`, and `embedding` turns the space
into their coordinates. Several objectives, constraints and conditions go to `wide_search`, which fits an `output_model`
to its `observations` and picks by `acquisition`. Under noise, `noise` wraps all of that.

The constants are empirical, chosen on benchmark functions, unless their comments derive them.
"""

from hydrotune.optimizers.surrogate.search import Surrogate

__all__ = ["Surrogate"]
