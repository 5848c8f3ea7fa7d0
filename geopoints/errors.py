"""The exceptions and the warning that geopoints raises."""

from __future__ import annotations

from geopoints._wording import PYTHON as _PYTHON
from geopoints._wording import Wording as _Wording

__all__ = ["GeopointsError", "GeopointsWarning", "InputError", "MissingExtraError"]


class GeopointsError(Exception):
    """The base of every error that geopoints raises on purpose.

    Examples
    --------
    >>> import geopoints as gp
    >>> issubclass(gp.InputError, gp.GeopointsError)
    True
    """


class InputError(GeopointsError, ValueError):
    """An argument or a file cannot be used. The message is the cause, and then the remedy.

    Parameters
    ----------
    cause : str
        What is wrong.
    remedy : str
        What to do about it.
    argument : str, optional
        The name of the argument that is at fault, if one is.

    Examples
    --------
    >>> import geopoints as gp
    >>> try:
    ...     gp.matern_ii(200, "5 parsecs")
    ... except gp.InputError as error:
    ...     print(error.argument, error.cause, error.remedy, sep="\\n")
    r
    r="5 parsecs" is not a distance.
    Use mm, cm, m, km, ft, usft, yd or mi.
    """

    def __init__(self, cause: str = "", remedy: str = "", *, argument: str | None = None) -> None:
        self._cause, self._remedy = str(cause), str(remedy)
        #: The name of the argument that is at fault, or None.
        self.argument = argument and argument.partition(" ")[0]
        super().__init__(self._worded(_PYTHON))

    @property
    def cause(self) -> str:
        """What is wrong."""
        return _PYTHON.fill(self._cause)

    @property
    def remedy(self) -> str:
        """What to do about it."""
        return _PYTHON.fill(self._remedy)

    def _worded(self, wording: _Wording) -> str:
        return wording.fill(f"{self._cause} {self._remedy}")


class MissingExtraError(GeopointsError, ImportError):
    """An optional dependency is not installed. The message names the extra that brings it.

    Examples
    --------
    >>> import geopoints as gp
    >>> issubclass(gp.MissingExtraError, ImportError)
    True
    """


class GeopointsWarning(UserWarning):
    """geopoints repaired or guessed something.

    Parameters
    ----------
    message : str
        What happened.

    Examples
    --------
    This turns every such warning into an error:

    >>> import warnings, geopoints as gp
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", gp.GeopointsWarning)
    ...     points = gp.uniform(10)
    """

    def __init__(self, message: str = "") -> None:
        self._message = str(message)
        super().__init__(self._worded(_PYTHON))

    def _worded(self, wording: _Wording) -> str:
        return wording.fill(self._message)
