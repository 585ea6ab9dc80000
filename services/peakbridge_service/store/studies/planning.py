"""From a change as it is sent and stored to the library's plan. The library has all the rules.

A stored change is a mapping of the fields of the library's `Change`, with ids under `datasets` in
place of the tables, with ids under `libraries`, and with the text of the sample sheet.
"""

import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Connection, RowMapping

from peakbridge import Alignment, Harmonization, ParameterError, PeakbridgeError
from peakbridge.internal import (
    Change,
    Definition,
    NamedSheet,
    Plan,
    SampleEdit,
    in_study_numbers,
    make_plan,
)
from peakbridge.review import Decision
from peakbridge_service.errors import NotFoundError
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.feature_tables.datasets import origins_of
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.store.queue import jobs
from peakbridge_service.store.queue.turns import latest_and_unfinished
from peakbridge_service.store.results.alignments import ALIGNMENT
from peakbridge_service.store.results.harmonizations import (
    HARMONIZATION,
    StoredHarmonization,
    alignments_of,
    open_harmonization,
)
from peakbridge_service.store.results.reading import load_alignment, open_result
from peakbridge_service.store.review.decisions import decisions_in_force
from peakbridge_service.store.review.reviewed import reviewed

StoredChange = Mapping[str, Any]
_Path = tuple[str | int, ...]
Refused = tuple[_Path, PeakbridgeError]
"""A refusal, after the field of the change that causes it and the keys within that field."""

_MOST_REFUSALS = 10
_NUMBERING = "numbering"
"""The key under which a stored change has the uploads that the numbers of its decisions mean."""


@dataclass(frozen=True)
class Basis:
    """What a change is laid over: a harmonization, an alignment, a plan, or nothing."""

    database: Database
    project: str
    definition: Definition | None = None
    dataset_ids: Sequence[str] = ()
    decisions: Sequence[Decision] = ()
    """Those that were made on the harmonization's alignments, numbered as in the study."""
    source: StoredHarmonization | Alignment | None = None

    def result(self) -> Harmonization | Alignment | None:
        """The previous result, as `run_plan` takes it."""
        return self.source.whole() if isinstance(self.source, StoredHarmonization) else self.source

    def plan(self, change: StoredChange) -> tuple[Plan, list[str]]:
        """The plan, and the id of the stored dataset behind each of its tables."""
        fields = dict(change)
        given = fields.pop("datasets", [])
        sheet = fields.pop("sample_sheet", None)
        decisions = self._renumbered(fields.pop("decisions", []), fields.pop(_NUMBERING, None))
        libraries = list(filter(None, fields.get("libraries", [])))
        posted = () if fields.pop("skip_review", False) else self.decisions
        numbers = self._numbers()
        every = {one: n for n, one in enumerate(given, len(self.dataset_ids) + 1)} | numbers
        for name, model in ("sample_sheets", NamedSheet), ("sample_edits", SampleEdit):
            fields[name] = [
                model.parse(one | {"dataset": every.get(one["dataset"], one["dataset"])})
                for one in filter(None, fields.get(name, []))
            ]
        fields |= {
            "tables": load_tables(self.database, self.project, given),
            "libraries": load_tables(self.database, self.project, libraries),
            "sample_sheet": None if sheet is None else io.BytesIO(sheet.encode()),
            "remove": [numbers.get(one, one) for one in fields.get("remove", [])],
            "decisions": (*posted, *decisions),
        }
        plan = make_plan(self.definition, Change(**fields))
        known = [*self.dataset_ids, *given]
        return plan, [known[position] for position in plan.sources]

    def pinned(self, change: StoredChange) -> StoredChange:
        """The change with its dataset numbers tied to these datasets.

        It may run after another change that removes a dataset, and so renumbers the rest.
        """
        uploads, pinned = self._uploads(), dict(change)
        if "remove" in change:
            unique = {n: one for n, one in enumerate(uploads, 1) if uploads.count(one) == 1}
            pinned["remove"] = [unique.get(one, one) for one in change["remove"]]
        return pinned | ({_NUMBERING: uploads} if "decisions" in change else {})

    def refusals(self, change: StoredChange) -> tuple[list[Refused], StoredChange]:
        """Each refusal of the change, with the part that causes it, and the rest of the change."""
        found = []
        while (refusal := self._refusal(change)) is not None:
            path = self._cause(change, str(refusal))
            found.append((path or (() if self.definition else ("datasets",)), refusal))
            # Without the datasets, other fields would be refused without cause.
            if not path or path[0] == "datasets" or len(found) == _MOST_REFUSALS:
                break
            change = _without(change, path)
        return found, change

    def _cause(self, change: StoredChange, message: str, within: _Path = ()) -> _Path:
        """The innermost part of the change without which this refusal does not occur."""
        part: Any = change
        for key in within:
            part = part[key]
        steps: list[Any] = []
        if not within:  # A fault of any other field may show only with the datasets.
            steps = sorted(part, key=lambda name: name == "datasets")
        elif within[0] == "params" and isinstance(part, Mapping):
            # Without its method, a parameter is refused for another reason.
            steps = sorted(part, key=lambda name: name == "method")
        elif within in (("sample_sheets",), ("libraries",)):
            steps = [at for at in reversed(range(len(part))) if part[at] is not None]
        for step in steps:
            if str(self._refusal(_without(change, (*within, step)))) != message:
                return self._cause(change, message, (*within, step))
        return within

    def _refusal(self, change: StoredChange) -> PeakbridgeError | None:
        try:
            self.plan(change)
        except PeakbridgeError as refusal:
            return refusal
        return None

    def _uploads(self) -> list[str]:
        with self.database.read() as connection:
            return origins_of(connection, self.dataset_ids)

    def _numbers(self) -> dict[str | int, int]:
        """The number of each dataset, by its id and by the id of its upload."""
        both = (self._uploads(), self.dataset_ids)
        return {one: number for ids in both for number, one in enumerate(ids, 1)}

    def _renumbered(self, given: Sequence[Any], numbering: list[str] | None) -> list[Decision]:
        decisions = [Decision.parse(one) for one in given]
        if numbering is None or numbering == self._uploads()[: len(numbering)]:
            return decisions
        numbers = self._numbers()
        now = {old: numbers[one] for old, one in enumerate(numbering, 1) if one in numbers}
        if not all(one.dataset_x in now and one.dataset_y in now for one in decisions):
            raise ParameterError(
                "A change that was sent before this one removes a dataset, so not every decision"
                " names two datasets of the study. Send them again, with the new numbers.",
                code="unknown_dataset",
            )
        return list(in_study_numbers(decisions, [now.get(n, 0) for n in range(1, max(now) + 1)]))


def _without(whole: Any, path: _Path) -> Any:
    """A copy without one part. In a list it becomes None, so that the rest keep their places."""
    step, *rest = path
    if isinstance(whole, list):
        return [None if at == step else entry for at, entry in enumerate(whole)]
    if rest:
        return {**whole, step: _without(whole[step], tuple(rest))}
    return {name: value for name, value in whole.items() if name != step}


def get_base(
    connection: Connection, project: str, job_id: str, *, lock: bool = False
) -> RowMapping:
    """The harmonization or alignment that `based_on` names. With `lock`, it cannot be deleted."""
    for kind in HARMONIZATION, ALIGNMENT:
        with suppress(NotFoundError):
            jobs.require_success(job := jobs.get_job(connection, project, kind, job_id, lock=lock))
            return job
    raise NotFoundError.of(HARMONIZATION, job_id)


def basis_of(database: Database, project: str, based_on: str | None) -> Basis:
    """The job with the decisions of this moment. A harmonization's alignment stands for that."""
    if based_on is None:
        return Basis(database, project)
    with database.read() as connection:
        job = get_base(connection, project, based_on)
    with suppress(NotFoundError):  # An alignment of 0.2.0 may have outlived its harmonization.
        if job["kind"] == HARMONIZATION or job["made_by"]:
            stored = open_harmonization(database, project, job["made_by"] or based_on)
            ids = stored.dataset_ids()
            decisions = _decisions_on(stored, ids)
            return Basis(database, project, stored.definition(), ids, decisions, stored)
    result = open_result(database, project, based_on)
    alignment = load_alignment(reviewed(result))
    # A version's tables are read back from the datasets, which `classic` has not filtered.
    unfiltered = load_tables(database, project, result.dataset_ids)
    definition = Definition.of_alignment(replace(alignment, tables=unfiltered))
    return Basis(database, project, definition, result.dataset_ids, source=alignment)


def _decisions_on(stored: StoredHarmonization, dataset_ids: list[str]) -> list[Decision]:
    found: list[Decision] = []
    with stored.database.read() as connection:
        parts = jobs.datasets_of(connection, alignments_of(connection, stored.job_id))
        for alignment_id, own in parts.items():
            remaining = enumerate(dataset_ids, 1)  # A study may have one dataset twice.
            numbers = [next(n for n, one in remaining if one == wanted) for wanted in own]
            made = decisions_in_force(connection, alignment_id).values()
            found += in_study_numbers(list(made), numbers)
    return found


def study_bases(
    database: Database, project: str, study_id: str, *, without: str | None = None
) -> tuple[Basis, Basis]:
    """The study's latest version, and what it will be once its unfinished jobs have succeeded.

    The job `without`, and those after it, are left out.
    """
    with database.read() as connection:
        latest_id, unfinished = latest_and_unfinished(connection, study_id)
    latest = expected = basis_of(database, project, latest_id)
    for job in unfinished:
        if job["id"] == without:
            break
        with suppress(PeakbridgeError):  # That job will fail, and change nothing.
            plan, dataset_ids = expected.plan(job["request"]["change"])
            expected = Basis(database, project, plan.definition, dataset_ids)
    return latest, expected
