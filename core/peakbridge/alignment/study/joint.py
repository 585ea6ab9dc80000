"""A study under the `auto` method: all datasets are matched jointly, in no order of the user's."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from peakbridge.alignment.auto.decisions import decision_columns
from peakbridge.alignment.auto.profiles import shared_profiles
from peakbridge.alignment.auto.side import Side, side_of
from peakbridge.alignment.linking import LinkRunner, LinkTask, compute_link
from peakbridge.alignment.params.auto import AutoParams
from peakbridge.alignment.params.request import named_reference
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.auto_model import AutoModel
from peakbridge.alignment.results.link import Link
from peakbridge.alignment.results.merged import Consensus
from peakbridge.alignment.results.numbering import number_lines
from peakbridge.alignment.study.placing import on_reference_scales, place, release
from peakbridge.alignment.study.pool import NO_LINE, Pool
from peakbridge.alignment.study.reference import best_reference, content_order
from peakbridge.alignment.study.screening import Suspects, disputed, is_set_aside, screened
from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.progress import Stages
from peakbridge.tables.table import FeatureTable

_LEAST_UPHELD = 0.8
_LINKED = 0.5
"""The share of the work that is done once every dataset is linked to the reference."""


def align_jointly(
    tables: Sequence[FeatureTable],
    params: AutoParams,
    earlier: Alignment | None,
    stages: Stages,
    run_links: LinkRunner | None,
) -> tuple[tuple[Link, ...], Consensus, int]:
    """The links, the consensus and the reference. What `earlier` decided stands."""
    numbered = dict(enumerate(tables, 1))
    profiles = shared_profiles(numbered, params)
    sides = {n: side_of(table, params, profiles.get(n)) for n, table in numbered.items()}
    suspects = Suspects.among(tables)
    with stages.stage("reference", 0.0):
        reference = earlier.stats["reference"] if earlier else None
        reference = reference or named_reference(params, [table.name for table in tables])
        reference = reference or best_reference(
            {n: sides[n] for n in sides if n not in suspects} or sides
        )
    settled = earlier.links if earlier else ()
    first_new = len(earlier.tables) + 1 if earlier else 1
    tasks = [LinkTask(n, reference) for n in range(first_new, len(tables) + 1) if n != reference]

    def compute(task: LinkTask) -> Link:
        if run_links is None:
            done = tasks.index(task)
            stages.report(f"linking: {done} of {len(tasks)} done", _LINKED * done / len(tasks))
        return compute_link(numbered[task.x], numbered[task.y], params, task)

    with stages.stage("linking", 0.0):
        links = screened((run_links or _run_here)(tasks, compute), settled, suspects, params)
    with stages.stage("consensus", _LINKED):
        study = _Study(numbered, sides, reference, [*settled, *links])
        study.start_from(earlier)
        study.place_all(params.max_fdr, stages)
        links = [link if is_set_aside(link) else study.reconciled(link) for link in links]
        return (*settled, *links), study.consensus(earlier), reference


def _run_here(tasks: Sequence[LinkTask], compute: Callable[[LinkTask], Link]) -> list[Link]:
    return [compute(task) for task in tasks]


class _Study:
    """The datasets in use, pooled on the reference's scales."""

    def __init__(
        self,
        tables: dict[int, FeatureTable],
        sides: dict[int, Side],
        reference: int,
        links: Sequence[Link],
    ) -> None:
        self._tables, self._sides, self._reference = tables, dict(sides), reference
        self._matches: dict[int, tuple[Ints, Ints]] = {}
        pooled = {reference: sides[reference]}
        for link in links:
            if isinstance(model := link.pairing.model, AutoModel) and not is_set_aside(link):
                number, matches = link.dataset, link.pairing.matches
                self._matches[number] = self._indices(link.dataset, matches)
                moved = on_reference_scales(
                    sides[number], sides[reference], model, self._matches[number]
                )
                pooled[number] = moved
        order = [n for n in content_order(sides) if n in pooled]
        self._pool = Pool({number: pooled[number] for number in order})
        self._movable = order

    def start_from(self, earlier: Alignment | None) -> None:
        """Fill the pool with the earlier lines, or else with the reference alone."""
        pool = self._pool
        if earlier is None:
            count = len(self._sides[self._reference])
            pool.add(self._reference, np.full(count, NO_LINE), np.ones(count))
            return
        lines = earlier.consensus.lines
        pool.open_lines(len(lines))
        confidence = lines["confidence"].fillna(1).to_numpy()
        rows = earlier.consensus.rows(len(earlier.tables))
        for number in [n for n in self._movable if n <= len(earlier.tables)]:
            held = np.flatnonzero(rows[:, number - 1])
            in_line = np.full(len(self._sides[number]), NO_LINE)
            in_line[self._index(number, rows[held, number - 1])] = held
            pool.add(number, in_line, confidence[in_line])
            self._movable.remove(number)

    def place_all(self, max_fdr: float, stages: Stages) -> None:
        """Add the datasets one by one; then take each out and match it against all the others."""
        pool = self._pool
        added = [number for number in self._movable if number != self._reference]
        steps = [*added, *self._movable] if added else []
        unsure: dict[int, Bools] = {}
        for step, number in enumerate(steps):
            stages.report("consensus", _LINKED + (1 - _LINKED) * step / len(steps))
            guess = pool.lines_of(number)
            if step < len(added):
                own, partners = self._matches[number]
                guess[own] = pool.lines_of(self._reference)[partners]
            else:
                pool.remove(number)
            unsure[number] = place(pool, number, guess, max_fdr)
        for number, features in unsure.items():
            release(pool, number, features)

    def reconciled(self, link: Link) -> Link:
        """The link with the matches and probabilities that the whole study arrived at."""
        pairs, pool = link.pairing.pairs, self._pool
        ix, iy = self._indices(link.dataset, pairs)
        together = pool.lines_of(link.dataset)[ix] == pool.lines_of(self._reference)[iy]
        sure_x = pool.probabilities_of(link.dataset)[ix]
        sure_y = pool.probabilities_of(self._reference)[iy]
        apart: Floats = np.minimum(pairs["probability"].to_numpy(), 1 - np.maximum(sure_x, sure_y))
        probability = np.where(together, np.minimum(sure_x, sure_y), apart)
        row_x, row_y = pairs["row_x"].to_numpy(), pairs["row_y"].to_numpy()
        pairs = pairs.assign(**decision_columns(row_x, row_y, probability, together))
        stats = link.pairing.stats | {"matches": int(together.sum())}
        upheld = together.sum() >= _LEAST_UPHELD * link.pairing.stats["matches"]
        quality = link.quality if upheld else disputed(link)
        return Link(link.dataset, replace(link.pairing, pairs=pairs, stats=stats), quality)

    def consensus(self, earlier: Alignment | None) -> Consensus:
        lines, position = self._pool.to_frames()
        members = pd.concat(
            pd.DataFrame(
                {
                    "line": position[self._pool.lines_of(number)],
                    "dataset": number,
                    "row": self._tables[number].features.row[side.position],
                }
            )
            for number, side in self._pool.sides.items()
        )
        ids = earlier.consensus.lines["feature_id"].to_numpy() if earlier else None
        return number_lines(lines, members, ids)

    def _index(self, number: int, rows: Ints) -> Ints:
        return self._sides[number].index_of(self._tables[number].positions(rows))

    def _indices(self, number: int, pairs: pd.DataFrame) -> tuple[Ints, Ints]:
        row_x, row_y = pairs["row_x"].to_numpy(), pairs["row_y"].to_numpy()
        return self._index(number, row_x), self._index(self._reference, row_y)
