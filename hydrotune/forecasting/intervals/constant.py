"""FORWARDED to hydrotune.forecasting.intervals.methods"""

# ruff: noqa
from hydrotune.forecasting.intervals.methods import _MOST_PAIRED as _MOST_PAIRED
from hydrotune.forecasting.intervals.methods import Kernel as Kernel
from hydrotune.forecasting.intervals.methods import Kde as Kde
from hydrotune.forecasting.intervals.methods import Bootstrap as Bootstrap
from hydrotune.forecasting.intervals.methods import kde_cdf as kde_cdf
from hydrotune.forecasting.intervals.methods import bandwidth_of as bandwidth_of
from hydrotune.forecasting.intervals.methods import cross_validation as cross_validation
from hydrotune.forecasting.intervals.methods import _cubic_spline as _cubic_spline
from hydrotune.forecasting.intervals.methods import _CRITERIA as _CRITERIA
from hydrotune.forecasting.intervals.methods import density_fit as density_fit
