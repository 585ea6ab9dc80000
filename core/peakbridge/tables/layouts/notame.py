"""notame's workbook: a sample sheet above the samples, and `Mass` for the m/z."""

from peakbridge.tables.grids.grid import Row, cell_at
from peakbridge.tables.layouts.catalogue import format_named, squashed
from peakbridge.tables.layouts.layout import Layout


def recognise_notame(layout: Layout) -> None:
    """The sheet's labels stand in the last column before the samples; one is `Injection_order`."""
    corner = next((at for at, label in map(_label, layout.above) if label == "injectionorder"), -1)
    if layout.format.name != "plain" or "mass" not in map(squashed, layout.names[: corner + 1]):
        return
    layout.format = format_named("notame")
    layout.samples = list(range(corner + 1, len(layout.names)))
    for row in layout.above:
        at, label = _label(row)
        fact = {"qc": "sample_type", "sampleid": "name"}.get(label)
        for column in layout.samples if at == corner else ():
            if fact:
                layout.note(column, fact, cell_at(row, column))
            else:
                layout.note_label(column, cell_at(row, at), cell_at(row, column))
    if len(set(layout.names[corner + 1 :])) < len(layout.samples):
        layout.warnings.append(
            "The header does not give each sample a name of its own, so they were numbered from "
            "left to right."
        )
        layout.names[corner + 1 :] = [f"ID_{n}" for n in range(1, len(layout.samples) + 1)]


def _label(row: Row) -> tuple[int, str]:
    return next((at, squashed(cell)) for at, cell in enumerate(row) if cell.strip())
