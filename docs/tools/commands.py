"""The reference of the command, from its argument parser."""

import argparse
from collections.abc import Iterator

from docs.tools.markdown import code, heading, table
from docs.tools.python_names import attribute_docstrings
from peakbridge_service.cli.arguments import build_parser
from peakbridge_service.cli.status import Status


def command_sections(parser: argparse.ArgumentParser | None = None) -> Iterator[str]:
    parser = parser or build_parser()
    # argparse has no public way to list what a parser takes.
    arguments = [one for one in parser._actions if not isinstance(one, argparse._HelpAction)]
    groups = [one for one in arguments if isinstance(one, argparse._SubParsersAction)]
    if rows := [_argument_row(one) for one in arguments if one not in groups]:
        yield table(("Argument", "Meaning"), rows)
    for group in groups:
        for choice in group._choices_actions:
            command = group.choices[choice.dest]
            name = " ".join(word for word in command.prog.split() if word.islower())
            yield from (heading(2, code(name)), _sentence(choice.help))
            yield from command_sections(command)


def exit_statuses() -> str:
    meanings = attribute_docstrings(Status)
    rows = ((str(status.value), meanings.get(status.name, "")) for status in Status)
    return table(("Status", "Meaning"), rows)


def _argument_row(argument: argparse.Action) -> tuple[str, str]:
    value = "" if argument.nargs == 0 else str(argument.metavar or argument.dest.upper())
    many = "..." if argument.nargs in ("*", "+") else ""
    spelling = " ".join([*argument.option_strings, value + many]).strip()
    return code(spelling), _sentence(argument.help and argument.help % vars(argument))


def _sentence(words: str | None) -> str:
    return f"{words[0].upper()}{words[1:]}." if words else ""
