"""`peakbridge inspect`."""

from argparse import Namespace

from peakbridge.internal import TableSummary
from peakbridge_service.cli.inputs import TableInput, load_settings
from peakbridge_service.cli.terminal import print_facts, print_json

_NAMES_SHOWN = 6


def run(arguments: Namespace) -> None:
    options = load_settings("--options", arguments.options)
    beside = (arguments.companion, arguments.sample_sheet, arguments.spectra)
    table = TableInput(arguments.file, options, *beside).read()
    if arguments.json:
        print_json(table.summary)
    else:
        print_facts(_facts(table.summary))


def _facts(summary: TableSummary) -> list[tuple[str, str]]:
    columns, counts = summary.columns, summary.stats
    roles = columns.model_dump(
        exclude={"samples", "extra", "annotations", "unused"}, exclude_none=True
    )
    rarer = {"as invalid": counts.skipped_as_invalid, "by polarity": counts.filtered_by_polarity}
    return [
        ("Format", ", ".join(filter(None, [summary.format, summary.encoding, summary.sheet]))),
        ("RT unit", summary.rt_unit),
        ("Polarity", "both" if summary.both_polarities else summary.polarity or "unknown"),
        ("Masses", "neutral" if summary.neutral else "m/z"),
        ("Mobility", summary.mobility_kind or "none"),
        ("Columns", ", ".join(f"{role} = {column!r}" for role, column in roles.items())),
        ("Samples", _listing(columns.samples)),
        ("Spectra", f"{summary.spectrum_count:,}"),
        ("Extra", _listing(columns.extra)),
        ("Unused", _listing(columns.unused)),
        ("Features", f"{counts.final_count:,} kept of {counts.input_size:,}"),
        (
            "Filtered",
            f"{counts.filtered_by_rt:,} by RT, {counts.filtered_as_duplicates:,} as duplicates, "
            f"{counts.filtered_by_missingness:,} by missingness"
            + "".join(f", {count:,} {why}" for why, count in rarer.items() if count),
        ),
        *((f"Row {row.row}", f"m/z {row.mz:.5f} at {row.rt:.3f} min") for row in summary.preview),
        *(("Warning", warning) for warning in summary.warnings),
    ]


def _listing(names: list[str]) -> str:
    if not names:
        return "none"
    shown = ", ".join(map(repr, names[:_NAMES_SHOWN]))
    return f"{len(names):,}: {shown}" + (", ..." if len(names) > _NAMES_SHOWN else "")
