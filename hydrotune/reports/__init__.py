"""Figures and the HTML report. Each `plot_` function takes and returns matplotlib axes."""

import lazy_loader

# Imported on first use, so that drawing a study does not load the forecasting half.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
