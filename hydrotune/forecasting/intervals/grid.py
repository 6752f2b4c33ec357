"""The levels at which a whole distribution is handled, since a method may be slow to give each quantile."""

import numpy as np

#: No chance is stated as less than this, unless the flow is impossible.
LEAST_CHANCE = 1e-9
_TAIL = np.geomspace(LEAST_CHANCE, 0.004, 30)
GRID = np.concatenate([_TAIL, np.linspace(0.005, 0.995, 199), 1 - _TAIL[::-1]])
