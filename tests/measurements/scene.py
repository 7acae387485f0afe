"""Two-body satellites and two stations on a uniform Earth, for predicting one batch at a time."""

import numpy as np

import ode_core as ode
from ode_core.dynamics.force_set import ForceSet
from ode_core.dynamics.kepler import KeplerTrajectory
from ode_core.dynamics.trajectory import state_names
from ode_core.measurements.batch import Batch
from ode_core.measurements.corrections import Corrections, list_corrections
from ode_core.measurements.link import Link
from ode_core.measurements.prediction import Prediction
from ode_core.measurements.stations import Site
from ode_core.models.bound_model import BoundModel
from ode_core.orbits.elements import state_from_elements
from ode_plugins.attitudes import Nadir

WORLD = ode.World("2020-01-01", ode.UniformEarth())
GM = WORLD.earth.gm
SITES = {"home": (37.86, -75.51, 10.0), "beacon": (-8.0, -14.4, 80.0), "away": (40.5, -79.0, 300.0)}
ELEMENTS = {
    "low": (7705e3, 0.032, 105.8, 114.843, 80.5, 40.82),
    "relay": (42164e3, 0.002, 4.0, 20.0, 0.0, 290.0),
}
STATES = {name: state_from_elements(np.r_[e[:2], np.radians(e[2:])], GM) for name, e in ELEMENTS.items()}
PASS = np.linspace(260.3, 900.7, 12)
"""Times at which ``low`` is above the horizon of ``home``."""


def fixed(station):
    latitude, longitude, height = SITES[station]
    return WORLD.earth.fixed_position(np.radians(latitude), np.radians(longitude), height)


def orbit(name, shifts=None, world=WORLD):
    change = [(shifts or {}).get(parameter, 0.0) for parameter in state_names(name)]
    attitude = BoundModel.of(Nadir(), ode.Scope(world, name)).shifted(shifts or {})
    return KeplerTrajectory(ForceSet(name, world, GM), STATES[name] + change)._with_attitude(attitude)


def predict(
    measurement, errors=(), shifts=None, time=PASS, observer="home", target="low", world=WORLD, **more
):
    """``errors`` pairs each source with its owner; ``shifts`` moves parameters by full name."""
    time, shifts = np.array(time, float, ndmin=1), shifts or {}
    if measurement.path == "relayed":
        more.setdefault("via", "relay")
    if measurement.path in ("three_way", "differenced"):
        more.setdefault("second_station", "away")
    if "frequency" in measurement.traits:
        more.setdefault("carrier", ode.Carrier(2.2e9))
    observer = target if measurement.path == "onboard" else observer
    batch = Batch(measurement, observer, target, time, np.ones(len(time)), **more)
    ground = [name for name in batch.participants if name in SITES]
    places = {name: Site(name, (ode.SiteRecord(name, fixed(name)),)).place(world, time) for name in ground}
    orbits = {name: orbit(name, shifts, world) for name in batch.route if name in STATES}
    readings = ode.Readings(
        ode.Moments(world, time),
        measurement,
        places.get(observer),
        batch.extras,
        batch.applied,
        batch.pass_index,
    )
    link = Link(batch, readings, places, orbits)
    passes = np.array([time[batch.pass_index == index][[0, -1]] for index in np.unique(batch.pass_index)])

    def use(model, owner):
        scope = ode.Scope(
            world, owner, measurements={batch.kind: measurement}, passes=passes, contacts=passes
        )
        return BoundModel.of(model, scope).shifted(shifts)

    uses = [use(source, owner) for owner, source in errors if source.applies_to(measurement)]
    effects = Corrections(tuple(effect for used in uses for effect in list_corrections(used, link)))
    return Prediction(link, use(measurement, observer), effects, effects.place(link))


def partials(prediction, names):
    columns, block = prediction.partials(names)
    matrix = np.zeros((len(block), len(names)))
    matrix[:, columns] = block
    return matrix
