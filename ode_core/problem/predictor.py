"""An arc's observations, predicted a chunk at a time for one set of values."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from ode_core.dynamics.trajectory import Trajectory
from ode_core.environment.moments import Moments
from ode_core.environment.world import World
from ode_core.measurements.applicability import link_key
from ode_core.measurements.batch import Batch
from ode_core.measurements.corrections import BEFORE_TRACING, Correction, Corrections, list_corrections
from ode_core.measurements.geometry import Placement
from ode_core.measurements.link import Link
from ode_core.measurements.prediction import Prediction
from ode_core.measurements.readings import Place, Readings
from ode_core.models.bound_model import BoundModel
from ode_core.parameters.processes import History
from ode_core.problem.models import Models
from ode_core.util.arrays import Array
from ode_core.util.errors import InputError

_CHUNK = 4096  # observations predicted at once
_PASSES_AT_ONCE = 32  # where each has parameters, since all of a chunk's are differenced over all of it
_MOST_KEPT = 20_000  # observations whose whole geometry is kept between their values and their partials
_MOST_TIMED = 2_000_000  # observations whose `TimeCache` is kept from one set of values to the next
_MOST_TIMED_CHUNKS = 4096
_PREDICTED_FROM = [own.name for own in fields(Batch) if own.name not in ("observed", "sigma", "weight")]


def _identify(batch: Batch) -> tuple[int, ...]:
    """The same for batches that differ only in what was observed."""
    return tuple(id(getattr(batch, name)) for name in _PREDICTED_FROM)


def _find_changes(passes: Array) -> Array:
    return np.flatnonzero(np.diff(passes)) + 1


class TimeCache(NamedTuple):
    """What depends on a chunk's times alone. It is filed under the id of ``whole``, which it keeps taken."""

    whole: Array
    moments: Moments
    places: dict[str, Place]
    bound: dict[tuple[Any, ...], tuple[Any, ...]]
    """For each type and path, the measurement and the corrections at their nominal values."""
    placed: dict[tuple[Any, ...], tuple[Batch, Placement]] | None
    """And where those put the participants of its last batch. Only a problem's first observations keep it."""


class Predictor:
    """It keeps what it finds for its own ``batches``, and nothing for any other."""

    def __init__(
        self,
        world: World,
        models: Models,
        shifts: Mapping[str, float],
        histories: Mapping[str, History],
        orbits: dict[str, Trajectory],
        batches: Sequence[Batch],
        timed: dict[tuple[int, ...], TimeCache],
    ) -> None:
        self.shifts, self.histories, self.orbits = shifts, histories, orbits
        self._world, self._models, self._time_caches = world, models, timed
        self._readings_before = dict(zip(batches, np.cumsum([0, *map(len, batches)]).tolist(), strict=False))
        self._uses: dict[BoundModel[Any], BoundModel[Any]] = {}
        self._kept: dict[tuple[Batch, int], Prediction] = {}
        self._computed: dict[Batch, Array] = {}
        self.warm_started = False
        """Whether its orbits began from an earlier iterate's, and so depend on more than its values."""

    def adopt(self, other: Self) -> None:
        """Take what one with the same values has found, for batches that differ only in what was observed."""

        theirs = {_identify(batch): batch for batch in other._readings_before}
        for batch in self._readings_before:
            if (twin := theirs.get(_identify(batch))) is None:
                continue
            if twin in other._computed:
                self._computed[batch] = other._computed[twin]
            for start, _ in self._cut(batch):
                if (twin, start) in other._kept:
                    self._kept[batch, start] = other._kept[twin, start]

    def computed(self, batch: Batch) -> Array:
        if batch in self._computed:
            return self._computed[batch]
        return self._noted(batch, [self._values(own, batch.time[rows]) for rows, own in self.chunks(batch)])

    def linearised(self, batch: Batch, names: Sequence[str]) -> Iterator[tuple[slice, Array, Array, Array]]:
        """For each chunk: its rows, its values, and the columns and values of its partials.

        Where many parameters are local, each pass is given by itself, with only those that bear on it.
        """
        known, parts = self._computed.get(batch), []
        spans = self._find_spans(batch, names)
        for rows, prediction in self.chunks(batch):
            parts.append(self._values(prediction, batch.time[rows]) if known is None else known[rows])
            if spans is None:
                yield rows, parts[-1], *prediction.partials(names)
                continue
            time, passes = batch.time[rows], batch.pass_index[rows]
            alive = np.flatnonzero((spans[:, 0] <= time.max()) & (spans[:, 1] >= time.min()))
            columns, partials = prediction.partials([names[index] for index in alive.tolist()])
            for first, last in pairwise([0, *_find_changes(passes).tolist(), len(time)]):
                own, used = slice(first, last), partials[first:last].any(axis=0)
                within = slice(rows.start + first, rows.start + last)
                yield within, parts[-1][own], alive[columns[used]], partials[own, used]
        self._noted(batch, parts)

    def chunks(self, batch: Batch) -> Iterator[tuple[slice, Prediction]]:
        before = self._readings_before.get(batch, np.inf)
        for start, end in self._cut(batch):
            rows, slot = slice(start, end), (id(batch.time), start, end)
            if (prediction := self._kept.get((batch, start))) is None:
                part = batch if end - start == len(batch) else batch[rows]
                timed = self._time_caches.get(slot) or TimeCache(
                    batch.time,
                    Moments(self._world, part.time),
                    {},
                    {},
                    {} if before + start < _MOST_KEPT else None,
                )
                if before + start < _MOST_TIMED:
                    if len(self._time_caches) > _MOST_TIMED_CHUNKS:
                        self._time_caches.clear()
                    self._time_caches[slot] = timed
                prediction = self.prediction(part, timed)
            if before + start < _MOST_KEPT:
                self._kept[batch, start] = prediction
            yield rows, prediction

    def prediction(self, batch: Batch, timed: TimeCache | None = None) -> Prediction:
        """Of a whole batch at once."""
        models, route = self._models, dict.fromkeys(batch.participants)
        if link_key(batch) not in models.sources:
            raise InputError(
                f"The study has no {batch.kind} of {batch.target} from {batch.observer}. Add it to tracking."
            )
        _, moments, known, bound, placed = timed or (None, Moments(self._world, batch.time), {}, {}, None)
        for name in route.keys() & models.sites.keys() - known.keys():
            known[name] = models.sites[name].place(self._world, batch.time)
        places = {name: known[name] for name in route if name in known}
        sources = models.sources[link_key(batch)]
        slot = id(sources), id(batch.measurement), batch.participants, batch.tag
        measurement, effects, _ = bound.get(slot, (None, None, None))
        measurement = measurement or BoundModel.of(batch.measurement, models.scopes[batch.observer])
        model = self._apply_shifts(measurement)
        facts = places.get(batch.observer), batch.extras, batch.applied, batch.pass_index
        orbits = {name: self.orbits[name] for name in route if name not in places}
        link = Link(batch, Readings(moments, model.model, *facts), places, orbits)
        if effects is None:
            effects = [own for use in sources for own in list_corrections(use, link)]
            bound[slot] = measurement, effects, (sources, batch.measurement)  # so that no id is reused
        corrections = Corrections(tuple(map(self._shift_correction, effects)))
        moved = any(own.use.shifts for own in corrections.all if own.method in BEFORE_TRACING)
        if placed is None or moved or model.shifts:
            return Prediction(link, model, corrections, corrections.place(link))
        if slot not in placed or _identify(placed[slot][0]) != _identify(batch):
            placed[slot] = batch, corrections.place(link)
        return Prediction(link, model, corrections, placed[slot][1])

    def direct_partials(self, batch: Batch, names: Sequence[str]) -> dict[str, Array]:
        """Shape (N,), for those of the parameters that act on a batch other than through an orbit."""
        found: dict[str, Array] = {}
        for rows, prediction in self.chunks(batch):
            for (name,), own in prediction._through_models(names):
                found.setdefault(name, np.zeros(len(batch)))[rows] += own[:, 0]
        return found

    def _cut(self, batch: Batch) -> list[tuple[int, int]]:
        starts = set(range(0, len(batch), _CHUNK))
        if self._models.spans:
            starts.update(_find_changes(batch.pass_index)[_PASSES_AT_ONCE - 1 :: _PASSES_AT_ONCE].tolist())
        return list(pairwise([*sorted(starts), len(batch)]))

    def _find_spans(self, batch: Batch, names: Sequence[str]) -> Array | None:
        """When each parameter can act, shape (len(names), 2); ``None`` if any may act at any time."""
        spans = self._models.spans
        if not spans or spans.keys().isdisjoint(names):
            return None
        passes = self._models.scopes[batch.observer].passes
        first, last = passes[batch.pass_index.clip(max=len(passes) - 1)].T
        if np.any((batch.time < first) | (batch.time > last)):  # the observations have been moved in time
            return None
        return np.array([spans.get(name, (-np.inf, np.inf)) for name in names])

    def _values(self, prediction: Prediction, time: Array) -> Array:
        """What a process does through an orbit is in the orbit. What it does directly is taken as linear."""
        direct = prediction._through_models(list(self.histories)) if self.histories else ()
        return sum((own[:, 0] * self.histories[name](time) for (name,), own in direct), prediction.values)

    def _shifted(self, use: BoundModel[Any]) -> BoundModel[Any]:
        if use not in self._uses:
            self._uses[use] = self._apply_shifts(use)
        return self._uses[use]

    def _shift_correction(self, own: Correction) -> Correction:
        use = self._shifted(own.use)
        return own if use is own.use else Correction(use, own.method, own.participant, use.model, own.gain)

    def _apply_shifts(self, use: BoundModel[Any]) -> BoundModel[Any]:
        """It is handed only its own, since those of thousands of satellites are slow to search."""
        own = {
            name: self.shifts[name] for short in use.declared if (name := use.prefix + short) in self.shifts
        }
        return use.shifted(own) if own else use

    def _noted(self, batch: Batch, parts: Sequence[Array]) -> Array:
        values = np.concatenate([np.empty(0), *parts])
        if batch in self._readings_before:
            values.flags.writeable = False
            self._computed[batch] = values
        return values
