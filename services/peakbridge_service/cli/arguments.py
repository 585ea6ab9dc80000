"""The commands and their flags."""

import argparse
import sys
from pathlib import Path
from typing import NoReturn

from peakbridge_service.cli.status import Status

_EXIT_STATUSES = """exit status: 0 done, 1 trouble with a server or disk, 2 bad input,
3 results written but their quality verdict is `failed`, or with --strict `doubtful`"""
_FORMATS = "xlsx, tsv, parquet, json, metaboanalyst, w4m, anndata, mztab, library"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(Status.BAD_INPUT, f"peakbridge: error: {message} (see `{self.prog} --help`)\n")


class _ShowVersion(argparse.Action):
    def __call__(self, *_: object, **__: object) -> NoReturn:
        from importlib.metadata import version

        print(f"peakbridge {version('peakbridge')}")
        sys.exit(Status.DONE)


def build_parser() -> argparse.ArgumentParser:
    """Each command sets `run` to the module and function that carry it out."""
    parser = _Parser(
        prog="peakbridge",
        description="Say which feature is which across untargeted LC-MS feature tables.",
        epilog=_EXIT_STATUSES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(name: str, run: str, summary: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(run=run)
        return command

    _demo(add("demo", "demo:run", "harmonize example batches through a private server"))
    _inspect(add("inspect", "inspect:run", "show how a file is read"))
    _harmonize(add("harmonize", "harmonize:run", "make one corrected, filtered table of batches"))
    _align(add("align", "align:run", "align two or more tables and save the results"))
    _serve(add("serve", "service:serve", "run the web page and the HTTP API"))
    _worker(add("worker", "service:work", "run jobs from the queue (production mode)"))
    add("migrate", "service:migrate", "create the database schema or bring it up to date")
    add("usage", "usage:run", "show how much each project stores")
    _keys(commands.add_parser("keys", help="create, list and revoke API keys"))
    return parser


def _demo(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--out",
        type=Path,
        default=Path("peakbridge-demo"),
        metavar="DIR",
        help="the folder for the example tables and the results (default: %(default)s)",
    )


def _inspect(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", type=Path, metavar="FILE", help="the table to read")
    command.add_argument("--options", metavar="F", help="reading options: a JSON file, or JSON")
    command.add_argument(
        "--companion", type=Path, metavar="F", help="the second file of an export that has two"
    )
    command.add_argument(
        "--sample-sheet", type=Path, metavar="F", help="a table of sample types, batches and order"
    )
    command.add_argument("--spectra", type=Path, metavar="F", help="MS/MS spectra, as MGF or MSP")
    shown = command.add_mutually_exclusive_group()
    shown.add_argument("--json", action="store_true", help="print the dataset JSON of the API")
    shown.add_argument(
        "--samples", action="store_true", help="list each sample's facts, and where they came from"
    )


def _harmonize(command: argparse.ArgumentParser) -> None:
    command.usage = "%(prog)s TABLE... --out DIR [options]"
    formats = f"delivery, {_FORMATS}, metabolights, metabolomics_workbench"
    _job(command, tables="a table per batch and polarity", formats=formats)
    command.add_argument(
        "--library",
        action="extend",
        nargs="+",
        type=Path,
        default=[],
        metavar="FILE",
        help="compound libraries that name the features: tables, MSP or MGF files with RTs",
    )
    command.add_argument(
        "--library-options", metavar="F", help="reading options of those: a JSON file, or JSON"
    )

    study = command.add_argument_group("changes to the study in --based-on")
    for flag, (name, meaning) in {
        "--withdraw": ("SAMPLE", "samples to take out, with all their values"),
        "--remove": ("DATASET", "datasets or libraries to take out; a new table may replace one"),
    }.items():
        study.add_argument(flag, action="extend", nargs="+", default=[], metavar=name, help=meaning)
    study.add_argument(
        "--decisions",
        type=Path,
        metavar="F",
        help="pairs to accept or reject: a table of dataset_x, row_x, dataset_y, row_y, decision",
    )
    study.add_argument(
        "--refit", action="store_true", help="match, correct and filter afresh; the ids stay"
    )


def _align(command: argparse.ArgumentParser) -> None:
    command.usage = "%(prog)s X Y [Z ...] --out DIR [options]"
    _job(
        command,
        tables="the tables to align, or finished studies as folders or files",
        formats=f"{_FORMATS}, metabcombiner, workbook",
    )


def _job(command: argparse.ArgumentParser, tables: str, formats: str) -> None:
    command.epilog = _EXIT_STATUSES
    command.add_argument("tables", type=Path, nargs="*", metavar="TABLE", help=tables)
    command.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder for the results"
    )
    command.add_argument("--params", metavar="F", help="parameters: a JSON file, or JSON")
    for flag, meaning in {
        "--options": "reading options (a JSON file, or JSON): one for all, or one per table",
        "--companion": "the second file of each table's export, or - for a table with none",
        "--sample-sheet": "sample types and order: one sheet for all, or one (or -) per table",
        "--spectra": "each table's MS/MS spectra as MGF or MSP, or - for a table with none",
    }.items():
        command.add_argument(
            flag, action="append", nargs="+", default=[], metavar="F", help=meaning
        )
    command.add_argument(
        "--based-on",
        type=Path,
        metavar="DIR",
        help="earlier results to amend; --params then holds only what changes",
    )
    command.add_argument(
        "--format",
        action="append",
        default=[],
        metavar="NAME[,NAME]",
        help=f"write these as well: {formats}",
    )
    command.add_argument("--no-report", action="store_true", help="do not write report.html")
    command.add_argument(
        "--strict", action="store_true", help="exit with 3 unless the verdict is `good`"
    )
    command.add_argument(
        "--server", metavar="URL", help="run on this server, with the key in PEAKBRIDGE_API_KEY"
    )


def _serve(command: argparse.ArgumentParser) -> None:
    command.epilog = "Settings come from PEAKBRIDGE_* variables, such as PEAKBRIDGE_DATABASE_URL."
    command.add_argument(
        "--host",
        default="127.0.0.1",
        help="the address to listen on; any but loopback needs an API key (default: %(default)s)",
    )
    command.add_argument(
        "--port", type=_port, default=8000, help="the port to listen on (default: %(default)s)"
    )


def _worker(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--concurrency",
        type=_positive,
        metavar="N",
        help="how many jobs to run at a time (default: one per core, up to 4)",
    )


def _keys(command: argparse.ArgumentParser) -> None:
    actions = command.add_subparsers(title="actions", metavar="ACTION", required=True)
    create = actions.add_parser("create", help="make a key and print it, once")
    create.set_defaults(run="keys:create")
    create.add_argument(
        "--project",
        default="default",
        help="the project whose data the key reaches (default: %(default)s)",
    )
    create.add_argument(
        "--read-only", action="store_true", help="make a key that can change nothing"
    )
    create.add_argument("--label", default="", help="a note on who holds it")
    actions.add_parser("list", help="list the keys by id").set_defaults(run="keys:show")
    revoke = actions.add_parser("revoke", help="stop a key from working, at once")
    revoke.set_defaults(run="keys:revoke")
    revoke.add_argument("id", metavar="ID", help="the key's id, which is its first 16 characters")


def _port(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**16:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 1 to 65535")
    return int(text)


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)
