"""Built-in objectives. Those on a river carry their search space, and leave its test period out.

A test function takes its `dimension`. `shift=False` puts its optimum at the centre, and `instance` picks another shift.
"""

import lazy_loader

# A worker that runs a command or a test function need not load the forecasting half.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
