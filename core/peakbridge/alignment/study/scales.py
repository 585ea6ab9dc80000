"""Bringing linked datasets onto the reference's scales of m/z and RT."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from peakbridge.alignment.auto.table_arrays import Side
from peakbridge.alignment.results.auto_model import AutoModel
from peakbridge.alignment.results.link import Link
from peakbridge.arrays import Floats


def on_reference_scales(
    sides: Mapping[int, Side], reference: int, links: Sequence[Link]
) -> dict[int, Side]:
    """Each dataset as the reference would have measured it, with its features in their order.

    A dataset without a model stays as it is.
    """
    models = {
        link.dataset: (model, link.partner(reference))
        for link in links
        if isinstance(model := link.pairing.model, AutoModel)
    }
    moved = {
        reference: replace(sides[reference], mz=_steady_mz(sides[reference], reference, models))
    }
    for link in links:
        number, side = link.dataset, sides[link.dataset]
        mz, rt = side.mz, side.rt
        while number in models:
            model, number_after = models[number]
            # Only the first step undoes a jump: a later one is in the partner's own run.
            mz = model.calibrated(mz, rt if number == link.dataset else None)
            unordered = model.rt.relation == "none"
            rt = _stretched(rt, sides[number_after].rt) if unordered else model.projected(rt)
            number = number_after
        moved[link.dataset] = replace(side, mz=mz, rt=rt)
    return moved


def without_common_order(reference: int, links: Sequence[Link]) -> set[int]:
    """Return the datasets whose RTs say nothing of the reference's. Partners must come first."""
    unordered: set[int] = set()
    for link in links:
        model = link.pairing.model
        if link.partner(reference) in unordered or (
            isinstance(model, AutoModel) and model.rt.relation == "none"
        ):
            unordered.add(link.dataset)
    return unordered


def _stretched(rt: Floats, other_run: Floats) -> Floats:
    """Spread RTs over another run. A level projection would lose their order among themselves."""
    return np.asarray(np.interp(rt, (rt.min(), rt.max()), (other_run.min(), other_run.max())))


def _steady_mz(side: Side, number: int, models: Mapping[int, tuple[AutoModel, int]]) -> Floats:
    """Without the jumps that most of the links to this dataset found in it."""
    found = [
        model.mass.without_jumps("y", side.mz, side.rt)
        for model, partner in models.values()
        if partner == number
    ]
    return np.asarray(np.median(found, axis=0)) if found else side.mz
