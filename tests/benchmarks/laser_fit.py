"""The fit of a week of LAGEOS-1 ranges: beside Orekit's, and with a third party's force added."""

import statistics
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import ode_core as ode
from tests.benchmarks import peers
from tests.benchmarks.timing import whole_process

STUDY = peers.DATA.parent / "studies" / "lageos1-week.toml"


class SpinAxisThrust(ode.Force):
    """Values only, in NumPy. It reads the position, so the kernel must difference its gradient too."""

    thrust: float = ode.parameter(1e-12, "m/s2")

    def acceleration(self, at):
        axis = np.array([0.2, -0.3, 0.933])
        return self.thrust * (at.radial @ axis)[:, None] ** 2 * axis


def fit_seconds(*studies, repeats=15):
    """The median CPU time of each study's fit alone. Each starts from a fresh problem, with nothing flown."""
    times, results = [[] for _ in studies], []
    for _ in range(repeats + 1):
        results = []
        for study, own in zip(studies, times, strict=True):
            problem, start = study.problem(), time.thread_time()  # without Java's threads
            results.append(study.analyses["fit"].run(problem))
            own.append(time.thread_time() - start)
    return [(statistics.median(own[1:]), result) for own, result in zip(times, results, strict=True)]


def main(with_orekit=True):
    warnings.simplefilter("ignore", ode.InputWarning)  # of the data's own flags, at every repeat
    study = ode.Study.load(STUDY)
    satellite = study.satellites["lageos1"]
    extended = study.replace(
        satellites={"lageos1": satellite.replace(forces=[*satellite.forces, SpinAxisThrust()])},
        solve={**study.solve, "*.spin_axis_thrust.thrust": "free"},
    )
    (seconds, fit), (longer, other) = fit_seconds(study, extended)
    print(f"\nLAGEOS-1 week, the fit alone\n  ode-core  {seconds:7.3f} s          {fit.summary()}")
    print(f"  + a NumPy force {longer:.3f} s, {longer / seconds:.2f}x    {other.summary()}")
    whole_process("-m", "ode_core", "run", STUDY)
    cpu, _, peak, _ = whole_process("-m", "ode_core", "run", STUDY)
    print(f"  the whole process, with its comparison and budget: {cpu:.2f} s, {peak:.0f} MB", flush=True)
    if with_orekit:
        _beside_orekit(study)


def _beside_orekit(study):
    from tests.benchmarks.orekit_laser import OrekitFit

    peer = OrekitFit(study.problem())
    peer.prepared(1e-2).estimate()  # warms up the Java compiler
    for error in (1e-1, 1e-2, 1e-3):
        estimator, own = peer.prepared(error), []
        start, own_start = time.process_time(), time.thread_time()
        # The two share one core for all of Orekit's fit, so that a busy machine slows both alike.
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(estimator.estimate)
            while not running.done():
                own.append(fit_seconds(study, repeats=1)[0][0])
            running.result()
        seconds = time.process_time() - start - (time.thread_time() - own_start)
        residuals = peer.residuals(estimator)
        print(
            f"  Orekit    {seconds:7.3f} s {seconds / statistics.mean(own):6.1f}x   setting {error}, "
            f"{estimator.getIterationsCount()} iterations, RMS {np.sqrt(np.mean(residuals**2)) * 100:.2f} cm "
            f"from {len(residuals)} readings",
            flush=True,
        )
