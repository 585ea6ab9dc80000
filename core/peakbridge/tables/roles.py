"""Which columns are the m/z, the RT, the name, the adduct, Q and the key."""

from collections import Counter
from collections.abc import Collection

from peakbridge.errors import TableError
from peakbridge.tables.layouts.catalogue import common, squashed
from peakbridge.tables.layouts.layout import Layout, unnamed
from peakbridge.tables.layouts.spellings import usual_column
from peakbridge.tables.options import TableOptions
from peakbridge.tables.patterns import ColumnFinder, no_match
from peakbridge.tables.saved.grid import listed, quoted

Roles = dict[str, int]


def claim_roles(layout: Layout, options: TableOptions, finder: ColumnFinder) -> Roles:
    """Each column is claimed at most once: first as the user says, then by its usual name."""
    roles: Roles = {}
    for role in ("mz", "rt", "id", "adduct", "q", "key"):
        if keywords := getattr(options, role):
            free = free_columns(layout, roles.values())
            column = finder.first(keywords, free)
            if column is None:
                raise no_match(role, keywords, free)
            roles[role] = column
        elif role in ("mz", "rt"):
            roles[role] = _coordinate(role, layout, roles)
    _claim_usual_texts(layout, roles)
    return roles


def free_columns(layout: Layout, taken: Collection[int]) -> dict[int, str]:
    return {column: name for column, name in enumerate(layout.names) if column not in taken}


def refuse_duplicate_names(layout: Layout, columns: Collection[int]) -> None:
    uses = Counter(layout.names[column] for column in columns)
    for name, count in uses.items():
        if count > 1:
            places = [str(at + 1) for at in sorted(columns) if layout.names[at] == name]
            raise TableError(
                f"The column name {quoted(name)} stands {count} times in the header (columns "
                f"{', '.join(places[:8])}). Give each column a name of its own.",
                code="duplicate_column",
                column=name,
            )


def _coordinate(role: str, layout: Layout, roles: Roles) -> int:
    column = layout.joined
    if column is None:
        column = usual_column(role, layout.names, layout.format, roles.values())
    if column is not None:
        return column
    masses = [name for name in layout.names if squashed(name) in common("neutral_mass")]
    if role == "mz" and masses:
        raise TableError(
            f"The table has neutral masses ({quoted(masses[0])}) but no m/z, and features are "
            "matched by their measured m/z. Export it with the m/z column; or, if that column "
            "does hold m/z values, name it in `mz`.",
            code="neutral_mass_only",
            column=masses[0],
        )
    raise TableError(
        f"No {'m/z' if role == 'mz' else 'retention time (RT)'} column was found among "
        f"{listed(layout.names, 15)}. Name it in `{role}`; or, if it stands in a second file, "
        "give that as the `companion`. Features must be in rows.",
        code="column_not_found",
    )


def _claim_usual_texts(layout: Layout, roles: Roles) -> None:
    if layout.joined is not None:
        roles.setdefault("key", layout.joined)
    for role in ("key", "id", "adduct"):
        if role not in roles:
            taken = {*roles.values(), *layout.samples}
            column = usual_column(role, layout.names, layout.format, taken)
            if column is not None:
                roles[role] = column
    has_row_names = layout.names[0] in (unnamed(0), "X", "...1") and 0 not in roles.values()
    if has_row_names:
        roles.setdefault("key", 0)
