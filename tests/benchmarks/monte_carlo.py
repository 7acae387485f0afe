"""500 nonlinear refits of a four-radar arc with gravity error: against the budget, and beside release 1.0.

It exits with 1 if the refits and the budget disagree.
"""

import statistics
from concurrent.futures import ThreadPoolExecutor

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
    """The two share one core for all of the time, so that a busy machine slows both alike."""
    with first_release() as options, ThreadPoolExecutor(1) as pool:
        first, outputs = pool.submit(whole_process, "-c", SCRIPT, **options), []
        while not (outputs and first.done()):
            outputs.append(whole_process("-c", SCRIPT)[3])
    version, then, _ = first.result()[3][-1].split()
    runs = [output[-1].split() for output in outputs]
    now = statistics.mean(float(run[1]) for run in runs)
    print("", *outputs[0][:-1], "", sep="\n")
    print(f"  {now:.1f} s of CPU. Release {version} takes {float(then) / now:.1f} times as long")
    return 1 - int(runs[0][2])
