"""FORWARDED to hydrotune.forecasting.blend"""

# ruff: noqa
from hydrotune.forecasting.blend import FittedBlend as FittedBlend
from hydrotune.forecasting.blend import fit_blend as fit_blend
from hydrotune.forecasting.blend import fit_new_regime as fit_new_regime
