"""`peakbridge inspect`."""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterable

from peakbridge.internal import Roles, SampleRoles, TableSummary
from peakbridge_service.cli.inputs import TableInput, load_settings
from peakbridge_service.cli.terminal import print_facts, print_json

_NAMES_SHOWN = 6
_FACTS = {
    "sample_type": "Type",
    "sample_class": "Class",
    "injection_order": "Order",
    "batch": "Batch",
    "material": "Material",
}


def run(arguments: Namespace) -> None:
    options = load_settings("--options", arguments.options)
    beside = (arguments.companion, arguments.sample_sheet, arguments.spectra)
    table = TableInput(arguments.file, options, *beside).read()
    roles = Roles.of(table.summary.samples, SampleRoles())
    if arguments.json:
        print_json(table.summary)
    elif arguments.samples and roles.samples:
        print_facts(
            [(roles.samples[at].name, _sample(roles, at)) for at in range(len(roles.samples))]
        )
    else:
        print_facts(_facts(table.summary, roles))


def _sample(roles: Roles, at: int) -> str:
    """A sample's role and facts, each with its source in brackets."""
    sample = roles.samples[at]
    facts = [
        f"{label.lower()} {getattr(sample, fact)!r} [{sample.sources.get(fact, 'table')}]"
        for fact, label in _FACTS.items()
        if getattr(sample, fact) is not None
    ]
    return ", ".join([f"{roles.assigned[at]} [{roles.sources[at]}]", *facts])


def _sources(roles: Roles) -> list[tuple[str, str]]:
    """How many samples have each role and each fact, and from where."""

    def counted(texts: Iterable[str]) -> str:
        return ", ".join(f"{count:,} {text}" for text, count in Counter(texts).most_common())

    by_role = zip(roles.assigned, roles.sources, strict=True)
    lines = [("Roles", counted(f"{role} [{source}]" for role, source in by_role))]
    for fact, label in _FACTS.items():
        sources = (sample.sources[fact] for sample in roles.samples if fact in sample.sources)
        known = counted(f"[{source}]" for source in sources)
        lines.append((label, known or ("unknown" if fact in ("injection_order", "batch") else "")))
    return [line for line in lines if line[1] and roles.samples]


def _facts(summary: TableSummary, roles: Roles) -> list[tuple[str, str]]:
    columns, counts = summary.columns, summary.stats
    parts = columns.model_dump(
        exclude={"samples", "extra", "annotations", "unused"}, exclude_none=True
    )
    doubts = [reason.message for reason in (*summary.doubts, *roles.doubts)]
    rarer = {"as invalid": counts.skipped_as_invalid, "by polarity": counts.filtered_by_polarity}
    return [
        ("Format", ", ".join(filter(None, [summary.format, summary.encoding, summary.sheet]))),
        ("RT unit", summary.rt_unit),
        ("Polarity", "both" if summary.both_polarities else summary.polarity or "unknown"),
        ("Masses", "neutral" if summary.neutral else "m/z"),
        ("Mobility", summary.mobility_kind or "none"),
        ("Columns", ", ".join(f"{role} = {column!r}" for role, column in parts.items())),
        ("Samples", _listing(columns.samples)),
        *_sources(roles),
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
        *(("Warning", warning) for warning in summary.warnings if warning not in doubts),
        *(("Doubt", doubt) for doubt in doubts),
    ]


def _listing(names: list[str]) -> str:
    if not names:
        return "none"
    shown = ", ".join(map(repr, names[:_NAMES_SHOWN]))
    return f"{len(names):,}: {shown}" + (", ..." if len(names) > _NAMES_SHOWN else "")
