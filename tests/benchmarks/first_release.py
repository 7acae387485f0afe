"""Release 1.0, taken from the repository's history, as a peer for whole processes."""

import os
import subprocess
import tarfile
import tempfile
import tomllib
from contextlib import contextmanager
from pathlib import Path

COMMIT = "97cc3f3"


@contextmanager
def first_release():
    """The keywords of `subprocess.run` with which Python imports it, and not today's code."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = ["git", "archive", "--output", folder / "release.tar", COMMIT]
        subprocess.run(command, cwd=Path(__file__).parents[2], check=True)
        with tarfile.open(folder / "release.tar") as archive:
            archive.extractall(folder, filter="data")
        groups = tomllib.loads((folder / "pyproject.toml").read_text())["project"]["entry-points"]
        (info := folder / "ode_core-1.0.0.dist-info").mkdir()
        (info / "METADATA").write_text("Name: ode-core\nVersion: 1.0.0\n")
        with (info / "entry_points.txt").open("w") as points:
            for group, entries in groups.items():
                print(f"[{group}]", *(" = ".join(entry) for entry in entries.items()), sep="\n", file=points)
        path = os.pathsep.join([name, str(folder / "plugins")])
        yield {"cwd": folder, "env": {**os.environ, "PYTHONPATH": path}}
