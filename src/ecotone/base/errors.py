"""The two ways in which ecotone fails, and the way in which it gives notice."""

import inspect
import warnings


class EcotoneError(Exception):
    """Base of the errors whose message is written for the user."""


class InputError(EcotoneError, ValueError):
    """A model, file or option cannot be used. The command line exits with 2."""


class ComputationError(EcotoneError, RuntimeError):
    """Valid input led to a computation that failed. The command line exits with 1."""


class EcotoneWarning(UserWarning):
    """The work went on, but the user should know something about it."""


def notify(message: str) -> None:
    """Give a notice: a warning in Python, a line on standard error in the command line."""
    frame, level = inspect.currentframe(), 1
    while frame and str(frame.f_globals.get("__name__")).partition(".")[0] == "ecotone":  # point at the user's line
        frame, level = frame.f_back, level + 1
    warnings.warn(message, EcotoneWarning, stacklevel=level)
