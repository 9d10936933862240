"""The errors and warnings that the library raises."""

import importlib
from collections.abc import Iterable
from types import ModuleType

_INSTRUCTOR = ["nbgrader", "jupytext", "latex2mathml", "filelock"]


class PanelError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class DataUnavailableError(PanelError):
    """A real data file is not on this machine and could not be downloaded."""


class MissingExtraError(ImportError):
    """An optional package is needed. The message names the command that installs it."""


class RobivWarning(UserWarning):
    """A result was computed, but there is a reason to distrust it."""


class WeakFirstStageWarning(RobivWarning):
    """The instrument barely moves the aggregated treatment."""


class TrendWarning(RobivWarning):
    """The instrument trends or is very persistent, which the theory excludes."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        # Grading needs several packages, and one command should bring them all.
        packages = _INSTRUCTOR if extra == "instructor" else module.split(".")[:1]
        packages = [name.replace("_", "-") for name in packages]
        raise MissingExtraError(
            f"{purpose} needs {', '.join(packages)}. "
            f"Run: python -m pip install {' '.join(packages)} "
            f'(or, in a clone of the project: python -m pip install ".[{extra}]")'
        ) from error


def first_few(items: Iterable[object], limit: int = 5) -> str:
    """List the first items for a message, with a count of the rest."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest
