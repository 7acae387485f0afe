"""Timing on one core, and the choice of each tool's quickest setting that is accurate enough."""

import resource
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass

import numpy as np


def median_seconds(*jobs, budget=6.0, most=15):
    """The median CPU time of each job. They take turns, so that a busy machine slows them all alike."""
    times = [[] for _ in jobs]
    while len(times[0]) < most and (sum(map(sum, times)) < budget * len(jobs) or not times[0]):
        for job, own in zip(jobs, times, strict=True):
            start = time.process_time()
            job()
            own.append(time.process_time() - start)
    return [statistics.median(own) for own in times]


@dataclass
class Choice:
    setting: object
    error: float
    seconds: float


def quickest(fly, ladders, truth, bound):
    """Of each ladder's loosest setting that ends within ``bound`` of ``truth``, the quickest."""
    passing = []
    for ladder in ladders:
        for setting in ladder:
            if (error := float(np.linalg.norm(fly(setting) - truth))) <= bound:
                passing.append(Choice(setting, error, *median_seconds(lambda s=setting: fly(s), budget=2.0)))
                break
    return min(passing, key=lambda choice: choice.seconds, default=None)


def whole_process(*arguments, **options):
    """The CPU seconds, the elapsed seconds and the peak megabytes of one Python process, and its output."""
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
    )
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    command = [sys.executable, "-S", "-c", measure, sys.executable, *map(str, arguments)]
    run = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options)
    *output, peak = run.stdout.splitlines()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return cpu, time.perf_counter() - start, float(peak), output
