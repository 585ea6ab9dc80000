"""A short history of a study, in which a change that is lost or applied twice would show."""

import io
from functools import cache

import peakbridge
from tests.service.calls import all_pages, assert_same_rows, expect, result, upload_all
from tests.service.lab import batch_files, sheet_text
from tests.support.batches import sheet

WITHDRAWN = ["T2_S03"]


def amendments(api):
    """The requests for the study's versions, in order. It uploads their datasets."""
    one, two, three = upload_all(api, batch_files())
    return [
        {"datasets": [one, two], "sample_sheet": sheet_text()},
        {"datasets": [three]},
        {"withdraw": WITHDRAWN},
        {"refit": True},
    ]


@cache
def _by_the_library():
    files = enumerate(batch_files(), 1)
    tables = [peakbridge.read_table(io.BytesIO(file), name=f"batch{n}") for n, file in files]
    versions = [peakbridge.harmonize(tables[:2], sample_sheet=sheet())]
    for new, change in (tables[2:], {}), ([], {"withdraw": WITHDRAWN}), ([], {"refit": True}):
        versions.append(peakbridge.harmonize(new, based_on=versions[-1], **change))
    return versions


def assert_each_applied_once(api, study):
    """The versions form one chain, and each is whole. Returns how many attempts each took."""
    listed = all_pages(api, f"{study}/versions")[::-1]
    ids = [version["id"] for version in listed]
    assert [version["based_on"] for version in listed] == [None, *ids[:-1]]
    assert expect(api.get(study))["latest"] == ids[-1]
    for job_id, expected in zip(ids, _by_the_library(), strict=True):
        for name in "abundances", "changes":
            served = result(api, job_id, name, among="harmonizations")
            assert_same_rows(served, getattr(expected, name))
    return [version["attempts"] for version in listed]
