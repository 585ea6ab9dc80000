import re
from dataclasses import replace

import numpy as np
import pytest

from peakbridge.analysis import analyze
from peakbridge.errors import ParameterError
from peakbridge.report import html_report
from peakbridge.report.analysis_page import analysis_sections
from tests.support.drifting_runs import drifting_run
from tests.support.small_tables import table_of

pytestmark = pytest.mark.filterwarnings("error")

HOSTILE = r"<script>$\frac$ 批"


@pytest.fixture(scope="module")
def correction():
    run = drifting_run(batches=7, size=16)
    run.values[:, 5] = 0
    run.sheet.loc[:15, "batch"] = HOSTILE
    return run.corrected()


def titles_in(page):
    return re.findall(r'<img src="data:image/svg[^"]+" alt="([^"]+)"', page)


def test_a_correction_shows_whether_it_worked(correction):
    page = html_report(correction)
    assert titles_in(page) == [
        "Total signal along the run",
        "Principal components, by batch",
        "Principal components, by type",
        "RSD before and after",
        "D-ratio before and after",
        "Features made worse",
        "The best feature",
        "A typical feature",
        "The worst feature",
    ]
    best = correction.results.loc[correction.results["rsd_change"].idxmin()]
    assert f"The best feature</strong>Row {best['row']}," in page
    assert f"{correction.stats['median_rsd_after']:.1%}" in page
    assert "<td>inj005</td>" in page
    assert "What each filter would remove" in page
    assert "<script>" not in page
    assert "&lt;script&gt;" in page


def test_the_sections_need_no_table_and_show_what_the_filters_took(correction):
    filtered = analyze(correction.table, {"operation": "quality", "max_rsd": 0.06})
    sections = analysis_sections(None, replace(filtered, table=None))
    row = re.search(r"max_rsd: 0.06</code>(.*?)</tr>", sections, re.DOTALL)[1]
    removed, left = filtered.stats["removed"]["max_rsd"], filtered.stats["passed"]
    assert 0 < removed < 80
    assert re.findall(r">(\d+)<", row) == [str(removed), str(removed), str(left)]


def test_a_tiny_table_without_qcs_or_order_has_a_report():
    table = table_of(np.arange(1, 13).reshape(2, 6), list("abcdef"), batch=list("xxxyyy"))
    page = html_report(analyze(table, {"operation": "correction"}))
    assert 'class="verdict doubtful"' in page
    assert "RSD before and after" not in titles_in(page)


def test_another_operation_has_none():
    params = {"operation": "annotation", "polarity": "positive"}
    with pytest.raises(ParameterError, match="Only a correction or a quality check"):
        html_report(analyze(table_of([[1, 2]], ["a", "b"]), params))
