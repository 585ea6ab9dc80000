"""Small, crowded alignments, so that there are conflicts to settle."""

import pytest

from peakbridge import align
from tests.support.crowded import crowded_tables

KINDS = {
    "auto pair": (2, {}),
    "auto pair onto the first": (2, {"reference": 1}),
    "classic pair": (2, {"method": "classic"}),
    "auto study": (4, {"carry_names": True}),
    "classic study": (4, {"method": "classic", "min_datasets": 1}),
}


@pytest.fixture(scope="package", params=KINDS)
def computed(request):
    count, params = KINDS[request.param]
    return align(crowded_tables(count), params)


@pytest.fixture(scope="package")
def pair():
    return align(crowded_tables(2))
