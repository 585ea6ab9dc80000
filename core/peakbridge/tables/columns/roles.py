"""Which columns are the m/z, the RT, the name, the adduct, Q and the key."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from peakbridge.errors import TableError
from peakbridge.tables.column_patterns import ColumnFinder, each_keyword, no_match
from peakbridge.tables.compound_names import looks_generated
from peakbridge.tables.grids.grid import cell_at
from peakbridge.tables.grids.numbers import looks_numeric
from peakbridge.tables.layouts.catalogue import common, squashed
from peakbridge.tables.layouts.layout import Layout, unnamed
from peakbridge.tables.layouts.spellings import formula_column, mass_column, usual_column
from peakbridge.tables.options import TableOptions
from peakbridge.tables.wording import listed, quoted

Roles = dict[str, int]
_ROLES = ("mz", "rt", "id", "adduct", "q", "key")
_ACCESSION = re.compile(r"HMDB\d+|CHEBI:\d+|C\d{5}|LM[A-Z]{2}\w+")
_TEXT_ROLES = ("key", "id", "adduct")


@dataclass(frozen=True)
class MassSources:
    has_mz: bool
    """If not, the role `mz` has gone to a column of neutral masses or of formulas."""
    is_stated: bool
    """Whether the user or the format says that the masses are neutral."""
    mass: int | None
    formula: int | None
    charge: int | None

    @property
    def columns(self) -> set[int]:
        return {column for column in (self.mass, self.formula, self.charge) if column is not None}


def claim_roles(layout: Layout, options: TableOptions, finder: ColumnFinder) -> Roles:
    """Each column is claimed at most once: first as the user says, then by its usual name."""
    roles: Roles = {}
    reserved = _named_in_full(layout, options)
    for role in _ROLES:
        if keywords := getattr(options, role) or (role == "mz" and options.mass):
            free = free_columns(layout, roles.values())
            column = finder.first(keywords, free)
            if column is None:
                raise no_match(role, keywords, free)
            roles[role] = column
        elif role in ("mz", "rt"):
            roles[role] = _coordinate(role, layout, roles, reserved)
    _claim_usual_texts(layout, roles, reserved)
    return roles


def mass_sources(layout: Layout, roles: Roles, options: TableOptions) -> MassSources:
    """What the column in the role `mz` holds, and which others can stand in for it."""
    names, first = layout.names, roles["mz"]
    keys = [squashed(name) for name in names]
    formula = formula_column(names)
    if options.mz or options.mass:
        has_mz = bool(options.mz)
    elif layout.format.mass_and_adduct:
        has_mz = False
    elif layout.joined is not None:
        has_mz = not layout.format.neutral
    else:
        has_mz = first != formula and (
            keys[first] not in common("neutral_mass") or keys[first] in layout.format.mz
        )
    is_mass = not has_mz and (first != formula or bool(options.mass))
    return MassSources(
        has_mz=has_mz,
        is_stated=bool(options.mass) or layout.format.neutral or layout.format.mass_and_adduct,
        mass=first if is_mass else mass_column(names, roles.values()),
        formula=formula,
        charge=next((keys.index(name) for name in common("charge") if name in keys), None),
    )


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
    given = (getattr(options, option) or [] for option in (*_ROLES, "mass", "samples"))
    names = {keyword for keywords in given for keyword in each_keyword(keywords)}
    return {column for column, name in enumerate(layout.names) if name in names}


def _coordinate(role: str, layout: Layout, roles: Roles, reserved: set[int]) -> int:
    if layout.joined is not None:
        return layout.joined
    for taken in ({*roles.values(), *reserved}, set(roles.values())):
        column = usual_column(role, layout.names, layout.format, taken)
        if column is not None:
            return column
    if role == "mz":
        for column in (mass_column(layout.names, roles.values()), formula_column(layout.names)):
            if column is not None:
                return column
    raise TableError(
        f"No {'m/z' if role == 'mz' else 'retention time (RT)'} column was found among "
        f"{listed(layout.names, 15)}. Name it in `{role}`; or, if it stands in a second file, "
        "give that as the `companion`.",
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
            if role == "id" and column is not None:
                _prefer_real_names(layout, roles, taken)
    has_row_names = layout.names[0] in (unnamed(0), "X", "...1")
    if has_row_names and 0 not in {*roles.values(), *reserved}:
        roles.setdefault("key", 0)


def _prefer_real_names(layout: Layout, roles: Roles, taken: set[int]) -> None:
    """A column `id` or `Compound` may only number the features, beside one that names them."""
    first = roles["id"]
    cells = np.array([cell_at(row, first) for _, row in layout.below], dtype=object)
    is_accession = [_ACCESSION.fullmatch(cell) is not None for cell in cells]
    if (looks_generated(cells) | is_accession).all():
        other = usual_column("id", layout.names, layout.format, {*taken, first})
        if other is not None and not any(
            looks_numeric(cell_at(row, other)) for _, row in layout.below
        ):
            roles["id"] = other
            roles.setdefault("key", first)
