"""Which columns are the m/z, the RT, the name, the adduct, Q and the key."""

from collections import Counter
from collections.abc import Collection

from peakbridge.errors import TableError
from peakbridge.tables.grids.grid import listed, quoted
from peakbridge.tables.layouts.catalogue import common, squashed
from peakbridge.tables.layouts.layout import Layout, unnamed
from peakbridge.tables.layouts.spellings import usual_column
from peakbridge.tables.options import TableOptions
from peakbridge.tables.patterns import ColumnFinder, each_keyword, no_match

Roles = dict[str, int]
_ROLES = ("mz", "rt", "id", "adduct", "q", "key")
_TEXT_ROLES = ("key", "id", "adduct")


def claim_roles(layout: Layout, options: TableOptions, finder: ColumnFinder) -> Roles:
    """Each column is claimed at most once: first as the user says, then by its usual name."""
    roles: Roles = {}
    reserved = _named_in_full(layout, options)
    for role in _ROLES:
        if keywords := getattr(options, role):
            free = free_columns(layout, roles.values())
            column = finder.first(keywords, free)
            if column is None:
                raise no_match(role, keywords, free)
            roles[role] = column
        elif role in ("mz", "rt"):
            roles[role] = _coordinate(role, layout, roles, reserved)
    _claim_usual_texts(layout, roles, reserved)
    return roles


def extra_columns(
    layout: Layout, roles: Roles, free: dict[int, str], options: TableOptions, finder: ColumnFinder
) -> list[int]:
    """The key, name or adduct can be an extra too, if it is named or nothing free matches."""
    if not options.extra:
        return []
    texts = {roles[role]: layout.names[roles[role]] for role in _TEXT_ROLES if role in roles}
    return finder.every("extra", options.extra, free, texts | free)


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


def _named_in_full(layout: Layout, options: TableOptions) -> set[int]:
    """The columns that the user has given a part, and that detection should leave alone."""
    given = (getattr(options, option) or [] for option in (*_ROLES, "samples"))
    names = {keyword for keywords in given for keyword in each_keyword(keywords)}
    return {column for column, name in enumerate(layout.names) if name in names}


def _coordinate(role: str, layout: Layout, roles: Roles, reserved: set[int]) -> int:
    if layout.joined is not None:
        return layout.joined
    for taken in ({*roles.values(), *reserved}, set(roles.values())):
        column = usual_column(role, layout.names, layout.format, taken)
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


def _claim_usual_texts(layout: Layout, roles: Roles, reserved: set[int]) -> None:
    if layout.joined is not None:
        roles.setdefault("key", layout.joined)
    for role in _TEXT_ROLES:
        if role not in roles:
            taken = {*roles.values(), *layout.samples, *reserved}
            column = usual_column(role, layout.names, layout.format, taken)
            if column is not None:
                roles[role] = column
    has_row_names = layout.names[0] in (unnamed(0), "X", "...1")
    if has_row_names and 0 not in {*roles.values(), *reserved}:
        roles.setdefault("key", 0)
