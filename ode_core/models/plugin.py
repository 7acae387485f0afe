"""What all plugins share."""

import functools
import re
from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeVar

from pydantic import Field, PrivateAttr, ValidationInfo

from ode_core.models.registry import Registry
from ode_core.settings.fields import Settings

Method = TypeVar("Method", bound=Callable[..., Any])
_DEFAULTS: set[object] = set()


def optional(method: Method) -> Method:
    """Mark a base class's stand-in for a method that a plugin need not write."""
    _DEFAULTS.add(method)
    return method


def overrides(plugin: object, method: str) -> bool:
    """Whether a plugin has its own version of an `optional` method."""
    found = getattr(type(plugin), method)
    return getattr(found, "__func__", found) not in _DEFAULTS


def trusts(plugin: object, derivative: str, value: str) -> bool:
    """Whether a method that gives derivatives belongs to the method that gives the value.

    It does not once a subclass has overridden the value alone.
    """
    return _trusts(type(plugin), derivative, value)  # type: ignore[arg-type]


@functools.lru_cache(maxsize=1024)
def _trusts(kind: type, derivative: str, value: str) -> bool:
    return issubclass(_find_definer(kind, derivative), _find_definer(kind, value))


def _find_definer(kind: type, method: str) -> type:
    return next((base for base in kind.__mro__ if method in vars(base)), object)


@functools.cache
def _snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()


class Plugin(Settings):
    """A class that a hook hands over. Its fields are its study-file keys."""

    _hook: ClassVar[str]
    _clash_notice: str | None = PrivateAttr(None)

    name: str | None = Field(
        None, pattern=r"^[\w-]+$", repr=False, description="What to call it, to tell two of a type apart."
    )

    @property
    def label(self) -> str:
        """The name in messages and in parameter names: ``name``, or the class's name in snake case."""
        return self.name or _snake_case(type(self).__name__)

    @classmethod
    def chosen(cls, table: Any, info: ValidationInfo | None) -> Self:
        """Return an instance of the installed plugin of this kind that ``table`` describes.

        ``table`` is a plugin's name, a mapping of its ``type`` and keys, or an instance, which is returned as
        it is. ``info`` is a pydantic validator's, which carries the study file's folder and plugins; or else
        ``None``.
        """
        if isinstance(table, cls):
            return table
        origin = info.context if info else None
        return (origin.registry if origin else Registry()).build(cls, table, origin)
