"""Child processes that start in milliseconds, forked from a server that has done the imports."""

import multiprocessing
import os
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import TypeVar

from peakbridge_service.worker.children.forkserver import ForkedChild, ForkServer
from peakbridge_service.worker.children.memory import (
    OutOfMemoryError,
    count_oom_kills,
    is_out_of_memory,
)

Result = TypeVar("Result")
Child = ForkedChild | BaseProcess

_CAN_FORK = hasattr(os, "fork")
_server = ForkServer("peakbridge_service.worker.children.preload")


class ChildDiedError(Exception):
    """A child ended without an answer, and not for lack of memory as far as is known."""


def start_child(function: Callable[..., object], *arguments: object) -> Child:
    """Run a module-level function in a new process, whose death harms no other."""
    child, channel = _start()
    with channel, suppress(ConnectionError):  # The caller learns of its death from `join`.
        channel.send((Path.cwd(), function, arguments, False))
    return child


def call_in_child(function: Callable[..., Result], *arguments: object) -> Result:
    """Return the function's result, or raise its exception, from a process of its own."""
    oom_kills = count_oom_kills()
    _, channel = _start()
    with channel:
        try:
            channel.send((Path.cwd(), function, arguments, True))
            outcome: Result | Exception = channel.recv()
        except (EOFError, OSError):
            if count_oom_kills() > oom_kills:
                raise OutOfMemoryError from None
            raise ChildDiedError from None
    if isinstance(outcome, MemoryError):
        raise OutOfMemoryError from outcome
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def start_warming() -> None:
    """Have the fork server do its imports while this process does its own."""
    if _CAN_FORK:
        _server.start()


def warm_up() -> None:
    """Return once the fork server is ready."""
    call_in_child(os.getpid)


def run_call(channel: Connection) -> None:
    """In a child: receive a call and make it, and send back the outcome if that is awaited."""
    folder, function, arguments, awaited = channel.recv()
    os.chdir(folder)
    if not awaited:
        function(*arguments)
        return
    try:
        channel.send(function(*arguments))
    except Exception as error:
        # Pickling drops an exception's causes, so they are looked at here.
        fault = MemoryError() if is_out_of_memory(error) else error
        fault.add_note(traceback.format_exc())
        channel.send(fault)


def _start() -> tuple[Child, Connection]:
    """Start a child that waits for a call on the returned channel."""
    ours, theirs = multiprocessing.Pipe()
    with theirs:
        if _CAN_FORK:
            return _server.fork(theirs), ours
        child = multiprocessing.get_context("spawn").Process(
            target=run_call, args=(theirs,), daemon=True
        )
        child.start()
        return child, ours
