"""Whole processes, beside release 1.0's: importing, help, the first command, and compiling from nothing."""

import os
import statistics
import subprocess
import tempfile

from tests.benchmarks.first_release import first_release
from tests.benchmarks.laser_fit import STUDY
from tests.benchmarks.timing import whole_process

LAGEOS = "-m", "ode_core", "run", STUDY.resolve()
COMMANDS = {
    "import ode_core": ("-c", "import ode_core"),
    "import ode_core, with Study": ("-c", "from ode_core import Study"),
    "ode --help": ("-m", "ode_core", "--help"),
    "ode run geos-c-short-arc": ("-m", "ode_core", "run", "geos-c-short-arc"),
    "the LAGEOS week": LAGEOS,
}


def run(arguments, options, compiled=True):
    """The elapsed seconds and the peak megabytes."""
    with tempfile.TemporaryDirectory() as empty:
        env = {**options.get("env", os.environ), **({} if compiled else {"NUMBA_CACHE_DIR": empty})}
        env.pop("PYTHONDONTWRITEBYTECODE", None)
        return whole_process(*arguments, **{**options, "env": env}, stderr=subprocess.DEVNULL)[1:3]


def compare(name, arguments, releases, repeats, compiled=True):
    """They take turns. The first turn of a warm command is not counted."""
    turns = [[run(arguments, own, compiled) for own in releases] for _ in range(repeats + compiled)][
        compiled:
    ]
    seconds = [statistics.median(turn[index][0] for turn in turns) for index in range(2)]
    print(f"  {name:30} {seconds[0]:5.2f} s {turns[-1][0][1]:4.0f} MB | {seconds[1]:5.2f} s", flush=True)
    return seconds


def main():
    print("\nWhole processes, elapsed: today | release 1.0")
    with first_release() as options:
        releases = {}, options
        *_, warm = [compare(name, arguments, releases, 7) for name, arguments in COMMANDS.items()]
        cold = compare("the same, with nothing compiled", LAGEOS, releases, 5, compiled=False)
    now, then = (first - later for first, later in zip(cold, warm, strict=True))
    print(f"  so compiling takes {now:.1f} s | {then:.1f} s: {now / then:.2f} of the time")
