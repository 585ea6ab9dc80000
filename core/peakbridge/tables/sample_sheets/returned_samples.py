"""A result's own table of samples, edited and given back as a sample sheet.

Its `role` wins over its `type`, with a warning where they contradict each other. The columns that
are results, such as `flags`, are passed over. A table of the second polarity takes the columns that
end in its polarity, such as `injection_order_negative`.
"""

from peakbridge.tables.grids.grid import Row
from peakbridge.tables.sample_sheets.role_words import (
    is_preset_type,
    role_in_name,
    role_of_type,
)
from peakbridge.tables.wording import listed

_RESULTS = ("role", "role_source", "flags", "normalization_factor", "name_in_dataset", "dataset")
_SUFFIXES = ("_positive", "_negative")
_PLAIN_ROLES = {"study", "qc", "blank"}


def is_returned(header: Row) -> bool:
    return {"sample", "role", "type"} <= set(header) and bool(
        {"flags", "name_in_dataset"} & {*header}
    )


def as_plain_sheet(
    header: Row, rows: list[Row], table_name: str
) -> tuple[Row, list[Row], list[str]]:
    """The header and rows that a person would have written for this table, and any warning."""
    columns = {name: [row[at] for row in rows] for at, name in enumerate(header)}
    for suffix in _SUFFIXES:
        if f"dataset{suffix}" in columns:
            ending = [name for name in columns if name.endswith(suffix)]
            of_runs = [name for name in ending if name.removesuffix(suffix) in columns]
            second = {name.removesuffix(suffix): columns.pop(name) for name in of_runs}
            if table_name in second.get("dataset", ()) and table_name not in columns["dataset"]:
                columns |= second
    if "name_in_dataset" in columns:
        pairs = zip(columns["name_in_dataset"], columns["sample"], strict=True)
        columns["sample"] = [own or name for own, name in pairs]
    columns["type"], warnings = _types_by_role(columns)
    names = columns["sample"]
    # Names that recur are told apart by their dataset.
    kept = {"dataset"} if len(set(names)) < len(names) else set()
    columns = {name: cells for name, cells in columns.items() if name not in {*_RESULTS} - kept}
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)], warnings


def _types_by_role(columns: dict[str, list[str]]) -> tuple[list[str], list[str]]:
    """Each line's type, or its role where type, class and name would give another."""
    names, types, roles = columns["sample"], columns["type"], columns["role"]
    typed = [None if is_preset_type(kind) else role_of_type(kind) for kind in types]
    classes = columns.get("class", [""] * len(names))
    implied = [
        by_type or role_in_name(group) or role_in_name(name) or "study"
        for by_type, group, name in zip(typed, classes, names, strict=True)
    ]
    if "qc" not in implied and "held_out" not in roles:  # The references served as the QCs.
        implied = ["qc" if role == "held_out" else role for role in implied]
    stated = [(role_of_type(role) or role) if role else None for role in roles]
    chosen = [
        kind if role in (None, own) else written
        for kind, role, own, written in zip(types, stated, implied, roles, strict=True)
    ]
    clashes = [
        name
        for name, by_type, role in zip(names, typed, stated, strict=True)
        if by_type != role and {by_type, role} <= _PLAIN_ROLES
    ]
    warning = (
        f"The `role` and the `type` of {listed(clashes)} differ, and the `role` was followed. To "
        "go by the `type`, change or empty the `role` too."
    )
    return chosen, [warning] if clashes else []
