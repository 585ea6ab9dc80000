"""Finished studies among an alignment's datasets. Each becomes a dataset of its kept features."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select

from peakbridge import FeatureTable, ParameterError
from peakbridge.internal import FinishedStudy, Polarity, as_tables
from peakbridge_service.store.engine.database import Database
from peakbridge_service.store.feature_tables.datasets import origins_of, stage_dataset
from peakbridge_service.store.feature_tables.loading import load_tables
from peakbridge_service.store.results.harmonizations import HARMONIZATION, open_harmonization
from peakbridge_service.store.schema.jobs import jobs


@dataclass(frozen=True, eq=False)
class Input:
    """A table to align, and the id of the dataset or harmonization that stands for it."""

    id: str
    table: FeatureTable
    origin: str | None = None
    """Of a study: one of its uploads, from which an erasure finds the new dataset."""

    def staged(self, database: Database, project: str) -> str:
        """The id of its dataset. That of a study is new, and has yet to be published."""
        if self.origin is None:
            return self.id
        metadata = {HARMONIZATION: self.id}
        return stage_dataset(database, project, self.table, {}, metadata, self.origin)


def load_inputs(
    database: Database, project: str, ids: Sequence[str], polarity: Polarity | None = None
) -> list[Input]:
    """The tables behind these ids of datasets and harmonizations."""
    own = jobs.c.project == project, jobs.c.kind == HARMONIZATION, jobs.c.id.in_(ids)
    with database.read() as connection:
        study_ids = connection.scalars(select(jobs.c.id).where(*own)).all()
    if polarity and not study_ids:
        raise ParameterError("`polarity` chooses a part of a harmonization, but none is given.")
    dataset_ids, origins = [one for one in ids if one not in study_ids], {}
    found: dict[str, FeatureTable | FinishedStudy] = dict(
        zip(dataset_ids, load_tables(database, project, dataset_ids), strict=True)
    )
    for job_id in study_ids:
        stored = open_harmonization(database, project, job_id)
        document = stored.document()
        assert document.quality is not None
        name = stored.title or document.name or f"study of {document.inputs[0].name}"
        study = FinishedStudy(stored.study_tables(), document.quality, name)
        found[job_id] = study.as_table(polarity) if polarity else study
        with database.read() as connection:
            origins[job_id] = origins_of(connection, document.datasets)[0]
    tables = as_tables([found[one] for one in ids])
    return [Input(one, table, origins.get(one)) for one, table in zip(ids, tables, strict=True)]
