"""The errors and warnings that hydrotune raises. Every message names the cause and, where it can, the remedy."""


class HydrotuneError(Exception):
    """Something the user can put right. Commands print it as one line and exit with status 2."""


class InputError(HydrotuneError, ValueError):
    """A value, name, option or data file that cannot be used."""


class MissingFileError(HydrotuneError, FileNotFoundError):
    """A file or folder that is not there."""


class StorageError(HydrotuneError, OSError):
    """A study, run or model that cannot be read or written."""


class TrialsFailedError(HydrotuneError, RuntimeError):
    """The objective gave no usable value."""


class HydrotuneWarning(UserWarning):
    """The result stands, but deserves a second look."""


class BoundWarning(HydrotuneWarning):
    """The best point lies on an end of its range. `tune` does not warn of a built-in recipe's own ranges."""


class DriftWarning(HydrotuneWarning):
    """A model's latest errors are beyond those of its validation."""


class ExtrapolationWarning(HydrotuneWarning):
    """A bound or a chance lies further out than any error that the model was calibrated on."""


class FailedTrialsWarning(HydrotuneWarning):
    """Some trials gave no value."""


class FigureWarning(HydrotuneWarning):
    """A figure could not be drawn, and its report goes without it."""


class IdleWorkersWarning(HydrotuneWarning):
    """Workers had nothing to do, which another setting would avoid."""


class InfeasibleWarning(HydrotuneWarning):
    """No trial met its constraints."""


class LeakageWarning(HydrotuneWarning):
    """A score or a forecast may have seen the future."""


class RecordWarning(HydrotuneWarning):
    """A record has suspicious values or a break, a row is held back, or a forecast crosses a gap."""


class UnitWarning(HydrotuneWarning):
    """Newer values were converted to a model's unit, or a given unit is not known."""


class WeatherWarning(HydrotuneWarning):
    """Coming weather is missing or unused, or its own error is not in the intervals."""


class IgnoredSettingWarning(HydrotuneWarning):
    """A setting or flag was given that has no effect."""


__all__ = [name for name in dir() if name.endswith(("Error", "Warning"))]
