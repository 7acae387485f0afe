"""A model in one place of a study, with the values that its parameters have there."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from ode_core.models.guard import ContractError, blame, expect
from ode_core.models.model import Model, Scope
from ode_core.parameters.parameter import Parameter
from ode_core.util.arrays import Array
from ode_core.util.errors import OdeError

Kind = TypeVar("Kind", bound=Model, covariant=True)
Given = TypeVar("Given", bound=Model)
_FEW = 16  # parameters, whose names are quicker to look for than to sort out
_RUNG, _RUNGS = 64.0, 12  # a ladder of steps, from 1e-6 to 1e15
_SETTLED, _ROUGH = 1e-6, 0.1  # relative gaps between the differences on two rungs


@dataclass(frozen=True, eq=False)
class BoundModel(Generic[Kind]):
    """``declared`` holds the model's parameters by short name, and ``shifts`` how far some have moved."""

    owner: str
    model: Kind
    declared: Mapping[str, Parameter]
    shifts: Mapping[str, float]

    @staticmethod
    def of(model: Given, scope: Scope) -> BoundModel[Given]:
        with blame(model, "parameters", scope.world):
            bound = model.bound(scope)
            declared = expect(bound.parameters(), Mapping, "a dict of ode.Parameter")
            for parameter in declared.values():
                if not math.isfinite(expect(parameter, Parameter, "a dict of ode.Parameter").value):
                    raise ContractError("returned NaN or infinity")
            bound._declared_parameters = declared
            return BoundModel(scope.owner, bound, declared, {})

    def local_names(self) -> set[str]:
        """The parameters that are declared ``local``, and those that exist only because a pass does."""
        lasting = self.declared
        with suppress(Exception):  # a model need not work without passes
            scope = replace(self.model.scope, passes=self.model.scope.passes[:0], passes_with={})
            lasting = self.model.bound(scope).parameters()
        return {self.prefix + name for name, own in self.declared.items() if own.local or name not in lasting}

    @cached_property
    def prefix(self) -> str:
        return f"{self.owner}.{self.model.label}."

    def among(self, names: Collection[str]) -> list[str]:
        """The short names of those of the full ``names`` that are this model's."""
        prefix = self.prefix
        if len(self.declared) <= _FEW and self._full_names.isdisjoint(names):
            return []
        shorts = [name[len(prefix) :] for name in names if name.startswith(prefix)]
        return [short for short in shorts if short in self.declared]

    @cached_property
    def _full_names(self) -> frozenset[str]:
        return frozenset(self.prefix + short for short in self.declared)

    def shifted(self, shifts: Mapping[str, float]) -> BoundModel[Kind]:
        """With parameters moved from their nominal values, by full name."""
        own = {short: shifts[self.prefix + short] for short in self.among(shifts)}
        values = {short: self.declared[short].value + shift for short, shift in own.items()}
        return replace(self, model=self.model.with_values(values), shifts=own) if own else self

    def step(self, short: str) -> float:
        """The usual change of a parameter in differencing."""
        parameter = self.declared[short]
        return parameter._difference_step(parameter.value + self.shifts.get(short, 0.0))

    def nudged(self, changes: Mapping[str, float]) -> Kind:
        """The model with parameters moved from their present values, by short name."""
        return self.model.with_values(
            {s: self.declared[s].value + self.shifts.get(s, 0.0) + change for s, change in changes.items()}
        )

    def straddle(self, short: str, step: float | None = None) -> tuple[Kind, Kind, float]:
        """The model a step above and a step below a parameter's value, and the distance between."""
        step = step or self.step(short)
        return self.nudged({short: step}), self.nudged({short: -step}), 2 * step

    def differenced(self, short: str, evaluate: Callable[[Kind], Array]) -> Array:
        """The central difference of something that the model gives, with respect to a parameter."""
        return self.resolve(short, evaluate)[3]

    def resolve(
        self,
        short: str,
        evaluate: Callable[[Kind], Array],
        subtract: Callable[[Array, Array], Array] = np.subtract,
    ) -> tuple[Kind, Kind, float, Array]:
        """The `straddle` that lifts a parameter's effect above rounding, and the central difference there."""
        tried = {}

        def slope(rung: int) -> Array:
            above, below, width = self.straddle(short, _RUNG**rung * self.step(short))
            tried[rung] = above, below, width, subtract(evaluate(above), evaluate(below)) / width
            return tried[rung][3]

        parameter, first = self.declared[short], slope(0)
        return tried[0 if parameter.step or parameter.value else _climb_above_rounding(slope, first)]


def _climb_above_rounding(slope: Callable[[int], Array], lower: Array) -> int:
    """For a parameter of unknown scale: the rung at which the difference changes least with the step."""
    best = 0
    least = _ROUGH
    with np.errstate(all="ignore"):
        with suppress(OdeError, Warning):
            if not lower.any() and not slope(_RUNGS).any():
                return best
        with suppress(OdeError, Warning):  # a model need not hold so far from its nominal value
            for rung in range(1, _RUNGS + 1):
                upper = slope(rung)
                size = max(np.abs(upper).max(), np.abs(lower).max())
                gap = np.abs(upper - lower).max() / size if size else 1.0
                if gap < least:
                    best, least = rung - 1, gap
                if least < _SETTLED or _ROUGH > least < gap:
                    break
                lower = upper
    return best
