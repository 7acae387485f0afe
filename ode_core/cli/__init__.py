"""The ``ode`` command. It imports nothing heavy until a command runs."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ode_core.cli.parser import parser
from ode_core.util.errors import FitError, InputWarning, OdeError


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 2 on bad input, 1 when a fit fails, and 3 when ``--strict`` is not met."""
    options = parser().parse_args(arguments)
    if arguments is None:  # the process is the command's own
        atexit.register(gc.freeze)  # or Python spends up to half a second on garbage as it exits
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            warnings.simplefilter("default", InputWarning)
            from ode_core.cli import commands

            status = getattr(commands, options.command.replace("-", "_"))(options)
            sys.stdout.flush()
            return status
    except OdeError as error:
        if options.debug:
            raise
        print(f"error: {error}", file=sys.stderr)
        return 1 if isinstance(error, FitError) else 2
    except MemoryError:
        print(
            "error: the study needs more memory than there is. Ask for fewer observations or times.",
            file=sys.stderr,
        )
        return 2
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # Or Python complains again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)
