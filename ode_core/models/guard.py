"""Calling a plugin, so that its faults are reported under its name."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ode_core.environment.moments import Moments
from ode_core.environment.world import World
from ode_core.models.plugin import Plugin
from ode_core.util.arrays import Array
from ode_core.util.errors import OdeError, PluginError


def ask(plugin: Plugin, method: str, at: Moments, shape: tuple[int, ...], *args: Any) -> Array:
    """A method's answer as finite floats of shape (N, *shape); zeros if it has none."""
    answer = ask_optional(plugin, method, at, shape, *args)
    if answer is None and method in ("acceleration", "value", "impulse"):
        raise fault(plugin, method, "returned nothing", at)
    return np.zeros((len(at), *shape)) if answer is None else answer


def ask_optional(
    plugin: Plugin, method: str, at: Moments, shape: tuple[int, ...], *args: Any
) -> Array | None:
    """As `ask`, but ``None`` is passed on. Last in ``shape``, -1 stands for any length."""
    try:
        answer = getattr(plugin, method)(at, *args)
        if answer is None:
            return None
        plain = type(answer) is float or (type(answer) is np.ndarray and answer.dtype.kind == "f")
        if not plain and (hasattr(answer, "unit") or np.iscomplexobj(answer)):
            raise TypeError("the answer must be plain real numbers in SI")
        values = np.asarray(answer, float)
    except (OdeError, MemoryError):
        raise
    except Exception as error:
        raise _describe_exception(plugin, method, error, at) from error
    return check_array(plugin, method, at, shape, values)


def expect(answer: Any, kind: Any, wanted: str) -> Any:
    """The answer itself. Within `blame`, one of another type is the plugin's fault."""
    if not isinstance(answer, kind):
        raise ContractError(f"returned {type(answer).__name__} where {wanted} is needed")
    return answer


class ContractError(Exception):
    """Raised within `blame`, with the rest of a sentence that starts with the method's name."""


@contextmanager
def blame(plugin: Plugin, method: str, at: Moments | World | None = None) -> Iterator[None]:
    """Report any unexpected exception as the fault of a plugin's method."""
    try:
        yield
    except (OdeError, Warning, MemoryError, BrokenPipeError):
        raise
    except ContractError as breach:
        raise fault(plugin, method, str(breach), at) from None
    except Exception as error:
        raise _describe_exception(plugin, method, error, at) from error


def fault(plugin: Plugin, method: str, problem: str, at: Moments | World | None = None) -> PluginError:
    """The error for a method that broke its contract. ``problem`` follows the method's name."""
    return _fault(plugin, method, problem, _when(plugin, at))


def check_array(plugin: Plugin, method: str, at: Moments, shape: tuple[int, ...], values: Array) -> Array:
    wanted = (len(at.time), *shape)
    if values.shape == shape:  # the same for every time
        same, values = values, np.empty(wanted, order="F")
        values[:] = same
    if values.shape != wanted and not (shape[-1:] == (-1,) and values.shape[:-1] == wanted[:-1]):
        problem = f"returned shape {values.shape} where {str(wanted).replace('-1', 'K')} is needed"
        raise fault(plugin, method, problem, at)
    if np.count_nonzero(np.isfinite(values)) < values.size:
        first = at.time[~np.isfinite(values).reshape(len(at), -1).all(axis=1)].min()
        raise _fault(plugin, method, "returned NaN or infinity", f" at {at.world.epoch + first}")
    return values


def _describe_exception(
    plugin: Plugin, method: str, error: Exception, at: Moments | World | None
) -> PluginError:
    """With the last line of the plugin's own folder that ran, which stands in for the traceback."""
    home = Path(getattr(sys.modules.get(type(plugin).__module__), "__file__", None) or "").parent
    own = [
        frame for frame in traceback.extract_tb(error.__traceback__) if Path(frame.filename).parent == home
    ]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return fault(plugin, method, f"raised {type(error).__name__}: {str(error).rstrip('.')}{place}", at)


def _when(plugin: Plugin, at: Any) -> str:
    if hasattr(at, "time") and len(at):
        return f" for times from {at.world.epoch + at.time.min()} to {at.world.epoch + at.time.max()}"
    known = getattr(plugin, "_scope", None) if at is None else at
    return "" if known is None else f" in the study of {getattr(known, 'world', known).epoch}"


def _fault(plugin: Plugin, method: str, problem: str, when: str) -> PluginError:
    where = f"{type(plugin).__module__}.{type(plugin).__name__}.{method}"
    return PluginError(f"Plugin {plugin.label!r}{when}: {where} {problem}.")
