"""Properties that are worked out once and handed to many plugins."""

import functools
from typing import Any, TypeVar

from ode_core.util.arrays import read_only

Value = TypeVar("Value")


class kept(functools.cached_property[Value]):
    """As `functools.cached_property`, but the arrays are read-only, so no plugin can spoil another's."""

    def __get__(self, instance: Any, owner: type | None = None) -> Value:  # type: ignore[override]
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self.attrname] = read_only(self.func(instance))
        return value
