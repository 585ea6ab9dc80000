"""Child processes that start in milliseconds, forked from a server that has done the imports."""

import multiprocessing
import os
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from peakbridge_service.worker.children.forkserver import ensure_forkserver

Result = TypeVar("Result")

PRELOADED = ["peakbridge_service.worker.children.preload"]
"""The modules that the fork server imports."""


class ChildDiedError(Exception):
    """A child ended without an answer; most often it was killed for lack of memory."""


def start_child(function: Callable[..., object], *arguments: object) -> BaseProcess:
    """Run a module-level function in a new process, whose death harms no other."""

    def start() -> BaseProcess:
        if (context := _context()).get_start_method() == "forkserver":
            ensure_forkserver()
        child: BaseProcess = context.Process(target=function, args=arguments, daemon=True)
        child.start()
        return child

    try:
        return start()
    except FileNotFoundError:  # The socket went just after it was looked for.
        return start()


def call_in_child(function: Callable[..., Result], *arguments: object) -> Result:
    """The function's result, or its refusal, from a process of its own."""
    receiver, sender = _context().Pipe(duplex=False)
    with receiver:
        with sender:
            start_child(_answer, sender, function, *arguments)
        try:
            outcome: Result | Exception = receiver.recv()
        except EOFError:
            raise ChildDiedError from None
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def start_warming() -> None:
    """Have the fork server do its imports while this process does its own."""
    if _context().get_start_method() == "forkserver":
        os.environ["PYTHONSAFEPATH"] = "1"  # Else it would import from the working directory.
        ensure_forkserver()


def warm_up() -> None:
    """Return once the fork server is ready."""
    call_in_child(os.getpid)


def _answer(sender: Connection, function: Callable[..., object], *arguments: object) -> None:
    try:
        outcome = function(*arguments)
    except Exception as fault:
        fault.add_note(traceback.format_exc())
        outcome = fault
    sender.send(outcome)


def _context() -> Any:
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(PRELOADED)
    return context
