"""Metaheuristic hyperparameter optimization, and river-flow forecasts that never see the future."""

import lazy_loader

# The names in __init__.pyi are imported on first use, so that `import hydrotune` and `--help` stay quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
