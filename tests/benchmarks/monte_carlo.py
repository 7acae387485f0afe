"""500 nonlinear refits of a four-radar arc with gravity error: against the budget, and beside release 1.0.

It exits with 1 if the refits and the budget disagree.
"""

from tests.benchmarks.first_release import first_release
from tests.benchmarks.timing import whole_process

SCRIPT = """
import time
from importlib.metadata import version
import ode_core as ode
from ode_plugins.analyses import MonteCarlo

problem = ode.Study.load("four-radars-two-days").problem()
MonteCarlo(runs=2).run(problem)  # compiles
start = time.process_time()
result = MonteCarlo(runs=500).run(problem)
print(problem, result, sep="\\n\\n")
print(version("ode-core"), time.process_time() - start, int(result.agrees))
"""


def main():
    *report, today = whole_process("-c", SCRIPT)[3]
    with first_release() as options:
        first = whole_process("-c", SCRIPT, **options)[3][-1]
    again = whole_process("-c", SCRIPT)[3][-1]
    print("", *report, "", sep="\n")
    runs = [line.split() for line in (today, first, again)]
    for version, seconds, _ in runs:
        print(f"  ode-core {version}: {float(seconds):5.1f} s of CPU")
    before, then, after = (float(run[1]) for run in runs)
    print(f"  release 1.0 takes {2 * then / (before + after):.1f} times as long")
    return 1 - int(runs[0][2])
