"""The fit and budget of 20 to 2,000 low satellites by ``ode run --json``, the most on a Dask cluster."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.first_release import first_release
from tests.benchmarks.timing import whole_process

STATIONS = "\n".join(
    f's{n} = {{ latitude = "{north} deg", longitude = "{east} deg" }}'
    for n, (north, east) in enumerate([(78, 15), (65, -147), (-72, 2), (35, 139), (-33, 18), (5, -52)])
)
STUDY = """
epoch = "2024-03-01T00:00:00"
errors = ["bias", "survey"]
{arcs}
[stations]
{stations}

{satellites}
[[tracking]]
satellite = "*"
between = ["0 h", "12 h"]
every = "1 min"
min_elevation = "5 deg"
sigma = {{ range = "1 m" }}

[solve]
"*.state.?" = "1 km"
"*.state.v?" = "1 m/s"

[consider]
"*.bias.range" = "1 m"
"*.survey.*" = "1 m"
"*.drag.cd" = "10 %"
"*.radiation_pressure.cr" = "10 %"

[analyses.simulate]

[analyses.fit]

[analyses.budget]
every = "10 min"
"""
SATELLITE = """[satellites.sat{n}]
orbit = {{ a = "{a} km", e = 0, i = "{i} deg", raan = "{node} deg", argp = "0 deg", mean_anomaly = "0 deg" }}
mass = "200 kg"
area = "2 m2"
forces = [{{ type = "gravity", degree = 8 }}, "radiation_pressure", {{ type = "drag", model = "nrlmsise00" }}]
"""


def write_study(path, count, arcs=True):
    draws = np.random.default_rng(0).uniform([6900, 60, 0], [7300, 100, 360], (count, 3)).round(1)
    satellites = "\n".join(SATELLITE.format(n=n, a=a, i=i, node=node) for n, (a, i, node) in enumerate(draws))
    path.write_text(STUDY.format(arcs="[arcs]\n" * arcs, stations=STATIONS, satellites=satellites))
    return path


def measure(folder, count, arcs, *options, **release):
    """One run of the command. With a cluster, the time and the memory are the client's alone."""
    study, output = write_study(folder / "study.toml", count, arcs), folder / "result.json"
    command = "-m", "ode_core", "run", study, "--json", output, *options
    cpu, elapsed, peak, text = whole_process(*command, **release)
    with output.open("rb") as stream:
        head = stream.read(10**7).partition(b',"simulate"')[0]
    assert release or json.loads(head + b"}")["failure"] is None
    used = next(line for line in text if line.startswith("Of ")).split()[1]
    print(
        f"{used:>10} {'yes' if arcs else 'no':>6} {cpu:8.1f} {elapsed:12.0f} {peak:10.0f} "
        f"{output.stat().st_size / 1e6:10.0f}  {'release 1.0' if release else text[0]}",
        flush=True,
    )


def measure_on_cluster(folder, count):
    from distributed import Client, LocalCluster

    def use():
        import resource

        own = resource.getrusage(resource.RUSAGE_SELF)
        return round(own.ru_utime + own.ru_stime), round(own.ru_maxrss / 1024)

    keys = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **keys) as cluster:
        measure(folder, count, True, "--scheduler", cluster.scheduler_address)
        with Client(cluster) as client:
            print("  on Dask; each worker's CPU (s) and peak (MB):", *client.run(use).values())


def main(cases=("20", "200", "200-joint", "200-first", "2000-cluster")):
    print("satellites [arcs]  CPU (s)  elapsed (s)  peak (MB)  JSON (MB)")
    with tempfile.TemporaryDirectory() as name:
        for case in cases:
            count, _, how = case.partition("-")
            if how == "cluster":
                measure_on_cluster(Path(name), int(count))
            elif how == "first":
                with first_release() as release:
                    measure(Path(name), int(count), True, **release)
            else:
                measure(Path(name), int(count), how != "joint")


if __name__ == "__main__":
    main(*filter(None, [sys.argv[1:]]))
