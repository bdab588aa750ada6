"""The program. Heavy modules are imported late, after signals and threads are set up."""

import argparse
import io
import os
import sys
import time
from collections.abc import Sequence
from contextlib import nullcontext, redirect_stderr, redirect_stdout
from importlib import import_module

from island_ris.cli import status
from island_ris.cli.arguments import parse
from island_ris.cli.signals import StopRequest
from island_ris.cli.threads import prefer_one_thread
from island_ris.errors import InputError
from island_ris.islands.launch import connect, launched_rank

_HOMES = {
    "summary": "reports",
    "plot": "reports",
    "merge": "reports",
    "phases": "reports",
    "presets": "presets",
    "scenario": "channels",
    "evaluate": "channels",
    "verify": "channels",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    prefer_one_thread()
    status.show_warnings_plainly()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    words = list(sys.argv[1:] if argv is None else argv)

    # Until MPI is up, only the launcher's first process speaks. The others end with status 0, as
    # a launcher that saw one of them fail might kill the first before it has spoken.
    first = launched_rank() == 0
    try:
        with (
            nullcontext() if first else redirect_stdout(io.StringIO()),
            nullcontext() if first else redirect_stderr(io.StringIO()),
        ):
            arguments = parse(words)
        if arguments.command == "run":
            return _run(arguments, words)
        if first:
            module = import_module(f"island_ris.cli.{_HOMES[arguments.command]}")
            return getattr(module, arguments.command)(arguments) or status.DONE
    except SystemExit:  # after --help or --version
        pass
    except KeyboardInterrupt:
        return status.FAILED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if first or not isinstance(error, InputError):
            return status.explain(error)
    return status.DONE


def _run(arguments: argparse.Namespace, words: list[str]) -> int:
    stop = StopRequest()
    stop.listen()
    comm = connect()
    stop.listen()  # again, as some MPI libraries take USR1 when they start
    try:
        from island_ris.cli.run import run

        return run(arguments, words, comm, stop)
    except Exception as error:
        if comm is None or comm.size == 1:
            raise
        # The other ranks are waiting for this one, and only an abort ends them.
        code = status.explain(error, f" on rank {comm.rank}")
        time.sleep(0.2)  # lets the launcher pass the message on
        comm.Abort(code)
