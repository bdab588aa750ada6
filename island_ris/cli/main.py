"""The program. Heavy modules are imported late, after signals and threads are set up."""

import faulthandler
import gc
import sys
import time
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from island_ris.cli import status
from island_ris.cli.arguments import parse_or_answer
from island_ris.cli.leftovers import end_children_at_exit, end_soon
from island_ris.cli.streams import guarded_streams
from island_ris.cli.threads import prefer_one_thread
from island_ris.errors import InputError
from island_ris.islands.launch import NO_MPI, connect, copy_number, first_on_host
from island_ris.islands.signals import StopRequest

_HOMES = {  # the module of each command that needs no MPI
    **dict.fromkeys(("summary", "plot", "merge", "phases"), "reports"),
    **dict.fromkeys(("scenario", "evaluate", "verify"), "channels"),
    "presets": "presets",
    "trace": "trace",
}
_NOT_RUN = (*_HOMES, "-h", "--help", "--version")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    prefer_one_thread()
    status.show_warnings_plainly()
    words, stop = list(sys.argv[1:] if argv is None else argv), StopRequest()
    with guarded_streams() as output:
        if argv is None:
            faulthandler.enable(2)  # a crash in a design's compiled code then names its line
        try:
            code = _serial(words) if words and words[0] in _NOT_RUN else _run(words, stop)
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            code = status.explain(error)
        finally:
            if argv is not None:  # a program that called this goes on
                stop.restore()
        output.flush()
        if code and argv is None:
            end_soon(code)
        # A reader that closes its pipe, such as `head`, has seen all that it wants.
        if output.failure and not isinstance(output.failure, BrokenPipeError):
            cause = output.failure.strerror or output.failure
            status.say(f"island-ris: error: cannot write to standard output: {cause}")
            return code or status.FAILED
    return code


def _function(command: str) -> Any:
    """Import a command. What that makes lasts, so the garbage collector is kept away from it."""
    if (name := f"island_ris.cli.{_HOMES.get(command, command)}") not in sys.modules:
        gc.disable()
        try:
            import_module(name)
            gc.freeze()
        finally:
            gc.enable()
    return getattr(import_module(name), command)


def _serial(words: list[str]) -> int:
    """Run a command that needs no MPI. Of a launcher's copies, only the first does."""
    if number := copy_number():
        status.say(
            f"island-ris: process {number} leaves `{words[0]}` to process 0; "
            f"if each has work of its own, set {NO_MPI}=1"
        )
    elif arguments := parse_or_answer(words):
        return _function(arguments.command)(arguments) or status.DONE
    return status.DONE


def _run(words: list[str], stop: StopRequest) -> int:
    stop.listen()
    try:
        comm = connect()
    except InputError:
        if first_on_host():
            raise
        return status.DONE  # a launcher that saw a failure might kill the one that reports it
    if comm is not None:
        end_children_at_exit()
    stop.listen()  # again, as some MPI libraries take USR1 or HUP when they start
    try:
        return int(_function("run")(words, comm, stop))
    except BaseException as error:
        if comm is None or comm.size == 1:
            raise
        # The other ranks are waiting for this one, and only an abort ends them.
        code = status.explain(error, f" on rank {comm.rank}")
        time.sleep(0.2)  # lets the launcher pass the message on
        comm.Abort(code)
