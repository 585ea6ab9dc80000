import pytest

from peakbridge import harmonize
from tests.support.batches import batches, sheet


@pytest.fixture(scope="package")
def tables():
    return batches()


@pytest.fixture(scope="package")
def result(tables):
    return harmonize(tables, sample_sheet=sheet())
