"""An error budget in words and tables."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import ode_core as ode
from ode_plugins.analyses._common.hcl import AXES
from ode_plugins.analyses._common.wording import (
    choose_unit,
    format_si,
    join_names,
    length_unit,
    percent,
    qualify_sigma,
)
from ode_plugins.analyses._consider.element_partials import ELEMENTS
from ode_plugins.analyses._consider.orbit_errors import QUANTITIES, VARYING, OrbitErrors
from ode_plugins.analyses._consider.residual_effects import ResidualEffects, sum_signatures

_SHOWN = 10


def worst(errors: ode.ErrorBudget) -> list[tuple[str | None, float | None]]:
    """For each quantity, the source with the largest effect, and that effect."""
    names = list(errors.roles.considered)
    if not names:
        return [(None, None)] * len(errors.alias)
    columns = np.abs(errors.alias).argmax(axis=1)
    return [
        (names[column], float(row[column])) if abs(row[column]) > 0 else (None, None)
        for row, column in zip(errors.alias, columns, strict=True)
    ]


def sentence(name: str, orbit: OrbitErrors, verdict: ode.Verdict | None = None) -> str:
    rms = {key: format_si(facts["rms"], "m") for key, facts in orbit.statistics.items()}
    if not orbit.statistics["position"]["rms"]:
        return f"Nothing that is solved or considered moves {name}, so it counts as exact."
    span = float(np.ptp(orbit.times))
    when = f"RMS over {format_si(span, 's')}" if span else _when(orbit)
    size = f"{rms['position']} {when} ({', '.join(f'{a} {rms[a]}' for a in AXES)})"
    noise = float(np.sqrt(np.mean(np.sum(orbit.hcl.noise[:, :3] ** 2, axis=1))))
    if doubt := qualify_sigma(verdict, noise, orbit.statistics["position"]["rms"]):
        return f"{name} has a formal sigma of {size}{doubt}."
    size = f"{name} is known to {size}"
    if not orbit.shares:
        return f"{size}, from noise and a priori alone: nothing is considered."
    top = [(group, share) for group, share in orbit.group_shares.items() if share >= 0.005][:3]
    causes: list[str] = []
    for group, share in top:
        members = [source for source, own in orbit.source_groups.items() if own == group]
        led = f", led by {max(members, key=orbit.shares.__getitem__)}" if members[1:] and not causes else ""
        causes.append(f"{members[0] if len(members) == 1 else group} ({percent(share)}{led})")
    return f"{size}; the variance comes from {join_names(causes)}."


def orbit_tables(name: str, orbit: OrbitErrors, parameters: Mapping[str, ode.Parameter]) -> list[ode.Table]:
    speed = choose_unit(orbit.statistics["velocity"]["rms"], "m/s")[0]
    units = {key: _unit(orbit) if unit == "m" else speed for key, unit in QUANTITIES.items()}
    rows = [
        (
            key.replace("_", " "),
            *np.divide(list(facts.values()), _in_si(units[key], QUANTITIES[key])),
            units[key],
        )
        for key, facts in orbit.statistics.items()
    ]
    headings = ["error", _when(orbit), "min", "max", "RMS", "RMS of noise", "unit"]
    note = "Noise is what the data's noise and the a priori leave."
    sizes = ode.Table.from_rows(f"Orbit of {name}: total sigma", headings, rows, note=note)
    causes = [_causes(name, orbit), _sources(name, orbit, parameters)] if orbit.shares else []
    return [sizes, *causes, _elements(name, orbit)]


def overview(orbits: Mapping[str, OrbitErrors]) -> ode.Table:
    names = [*AXES, "position"]
    largest = max(orbits.values(), key=lambda orbit: orbit.statistics["position"]["rms"])
    rows = [
        (name, *(orbit.statistics[key]["rms"] for key in names), *_main_cause(orbit))
        for name, orbit in orbits.items()
    ]
    headings, units = (
        ["satellite", *names, "main cause", "share"],
        {**dict.fromkeys(names, _unit(largest)), "share": "%"},
    )
    return ode.Table.from_rows("Orbits: RMS of the total sigma", headings, rows, units=units)


def _main_cause(orbit: OrbitErrors) -> tuple[str, float]:
    return next(iter(orbit.compact.group_shares.items()))


def parameter_table(facts: Mapping[str, Mapping[str, Any]]) -> ode.Table:
    rows = [
        (name, own["a_priori"] or "free", own["noise"], own["noise"] / (own["a_priori"] or np.nan),
         own["total"], own["unit"], own["worst_source"] or "-", own["worst_effect"])
        for name, own in facts.items()
    ]  # fmt: skip
    headings = ["parameter", "a priori", "noise", "ratio", "total", "unit", "worst source", "effect"]
    note = "The ratio is noise over a priori: near 1, the data say nothing of the parameter."
    return _tabulate("Solved parameters: sigmas", headings, rows, note=note, digits={"ratio": 2})


def signature_table(effects: list[ResidualEffects]) -> ode.Table:
    names, (rms, visible) = np.array(list(effects[0].errors.roles.considered)), sum_signatures(effects)
    order = np.argsort(-visible, kind="stable")
    columns = {kind: values[order] for (kind, _), values in rms.items()}
    return ode.Table(
        "Signatures: RMS left in the residuals by one sigma",
        {"source": names[order].tolist(), **columns, "signal to noise": visible[order]},
        {kind: choose_unit(values.max(), unit)[0] for (kind, unit), values in rms.items()},
        digits=dict.fromkeys([*columns, "signal to noise"], 3),
        shown=_SHOWN,
    )


def _tabulate(title: str, headings: list[str], rows: Sequence[Sequence[Any]], **options: Any) -> ode.Table:
    """Its last columns, the worst source and its effect, are left out if no source has any."""
    return ode.Table.from_rows(
        title, headings if any(row[-1] for row in rows) else headings[:-2], rows, **options
    )


def _when(orbit: OrbitErrors) -> str:
    time = orbit.times[orbit.nearest]
    return f"at {format_si(time, 's')}" if abs(time) > 1e-6 else "at epoch"


def _causes(name: str, orbit: OrbitErrors) -> ode.Table:
    members = Counter(orbit.source_groups.values())
    rows = [
        (group, members[group] or None, *orbit.group_rms[group][:3], round(share, 4))
        for group, share in orbit.group_shares.items()
    ]
    units = {**dict.fromkeys(AXES, _unit(orbit)), "variance": "%"}
    headings = ["cause", "sources", *AXES, "variance"]
    return ode.Table.from_rows(f"Causes for {name}: RMS over time", headings, rows, units=units)


def _sources(name: str, orbit: OrbitErrors, parameters: Mapping[str, ode.Parameter]) -> ode.Table:
    roles, there = orbit.hcl.roles, orbit.hcl[orbit.nearest]
    sigmas = {**roles.considered, **{name + VARYING: own.sigma for name, own in roles.processes.items()}}
    effects = there.sources | {name + VARYING: sigma for name, sigma in there.processes.items()}
    rows = [
        (source, format_si(sigmas[source], parameters[source.removesuffix(VARYING)].unit),
         *effects[source][:3],
         float(np.linalg.norm(orbit.source_rms[source][:3])), round(share, 4))
        for source, share in orbit.shares.items()
    ]  # fmt: skip
    return ode.Table.from_rows(
        f"Largest sources for {name}: effect {_when(orbit)}, and RMS over time",
        ["source", "sigma", *AXES, "RMS", "variance"],
        rows,
        units={**dict.fromkeys([*AXES, "RMS"], _unit(orbit)), "variance": "%"},
        note="An effect is estimate minus truth, when the truth is one sigma above the assumed value."
        + " For a varying source it is a sigma." * bool(there.processes),
        shown=_SHOWN,
    )


def _elements(name: str, orbit: OrbitErrors) -> ode.Table:
    errors = orbit.elements([orbit.nearest])[0]
    rows = []
    for (element, unit), noise, total, (source, effect) in zip(
        ELEMENTS.items(), errors.noise, errors.total, worst(errors), strict=True
    ):
        shown, scale = choose_unit(total, unit)
        rows.append((element, noise / scale, total / scale, shown, source or "-", effect and effect / scale))
    singular = bool(np.isnan(errors.total).any())
    return _tabulate(
        f"Elements of {name} {_when(orbit)}: sigmas",
        ["element", "noise", "total", "unit", "worst source", "effect"],
        rows if singular else rows[:6],
        note="The orbit is too nearly circular or equatorial for some angles; the last three rows stand in."
        if singular
        else "",
    )


def _in_si(shown: str, unit: str) -> float:
    return ode.to_si(f"1 {shown}", unit)


def _unit(orbit: OrbitErrors) -> str:
    return length_unit(orbit.statistics["position"]["rms"])
