"""The report and its plots."""

import base64
import re
import struct
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

from peakbridge import ParameterError, align, read_table
from peakbridge.report import html_report, link_plots, plot, study_plots
from peakbridge.report.facts import key_figures
from peakbridge.report.plot_data import AlignmentData, LinkData
from peakbridge.review import apply_decisions, list_conflicts
from peakbridge.simulate import simulate
from tests.support.crowded import crowded_tables, match_and_rival, on

pytestmark = pytest.mark.filterwarnings("error")

HOSTILE = '<script>alert(1)</script> "free"'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self._pieces = [], []
        self.feed(html)
        self.text = " ".join("".join(self._pieces).split())
        self.images = [attributes for tag, attributes in self.tags if tag == "img"]

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self._pieces.append(data)


def renamed(table, name):
    return replace(table, summary=table.summary.model_copy(update={"name": name}))


def stranger():
    return read_table(simulate({"seed": 99, "features": 400}).tables[0], name="stranger")


@pytest.fixture(scope="module")
def pair():
    return align(crowded_tables(2))


@pytest.fixture(scope="module")
def html(pair):
    return html_report(pair)


@pytest.fixture(scope="module")
def study():
    return align([*crowded_tables(6), stranger()])


def test_the_verdict_and_the_figures_come_first(pair, html):
    opening = Page(html[html.index("<body>") : html.index("<figure")]).text
    assert pair.quality.verdict in opening
    assert f"Matches{len(pair.matches)}" in opening
    assert f"{pair.quality.estimated_fdr:.1%}" in opening
    assert "does not make intensities comparable" in opening


def test_it_tells_the_inputs_the_parameters_and_the_closest_call(pair, html):
    text, closest = Page(html).text, list_conflicts(pair).iloc[0]
    assert all(table.summary.sha256 in text for table in pair.tables)
    assert "max_fdr0.05" in text
    assert "duplicate.mz: 0" in text
    assert f"batch1, row {closest['row_x']}" in text
    assert "metabCombiner" not in text


def test_it_needs_no_other_file(html):
    page = Page(html)
    addresses = [tag[name] for _, tag in page.tags for name in ("src", "href") if name in tag]
    assert all(address.startswith("data:") for address in addresses)
    assert "url(" not in html
    assert len(page.images) == 7
    for image in page.images:
        svg = base64.b64decode(image["src"].partition(",")[2])
        ids = {element.get("id") for element in ElementTree.fromstring(svg).iter()}
        assert set(re.findall(r'(?:href="|url\()#([^")]+)', svg.decode())) <= ids


def test_the_same_result_gives_the_same_bytes(pair, html):
    assert html_report(pair) == html


def test_users_text_stays_text():
    x, y = crowded_tables(2, name=HOSTILE)
    result = align([renamed(x, r"_$\frac{<b>$ & --"), renamed(y, "血漿\x0b" + HOSTILE)])
    page = Page(html_report(result))
    assert not {"script", "b"} & {tag for tag, _ in page.tags}
    assert HOSTILE in page.text
    assert page.text.startswith(r"Alignment of _$\frac{<b>$ & -- and 血漿 <script>")
    assert r"_$\frac{<b>$ & --" in ElementTree.fromstring(plot(result, "match-rate")).itertext()


def test_a_classic_study_credits_the_method():
    page = Page(html_report(align(crowded_tables(3), {"method": "classic"})))
    assert "metabCombiner (Habra et al., Anal. Chem. 2021, 93:5028)" in page.text
    assert "A = 75, B = 30, C = 0.25" in page.text


def test_decisions_show(pair):
    text = Page(html_report(apply_decisions(pair, [on(match_and_rival(pair.pairs)[1])]))).text
    assert "Pairs accepted in review: 1;" in text


def test_unrelated_tables_get_a_plain_warning():
    result = align([crowded_tables(2)[0], stranger()])
    page = Page(html_report(result))
    assert "Do not use this alignment." in page.text
    assert result.quality.reasons[0].message in page.text
    assert [image["alt"] for image in page.images] == ["Matched and unmatched features"]
    with pytest.raises(ParameterError, match="could not be related"):
        plot(result, "rt-curve")


def test_a_study_shows_every_dataset_and_the_weakest_in_detail(study):
    page = Page(html_report(study))
    assert "Dataset 7, stranger, in detail" in page.text
    assert page.text.count("in detail") == 2
    assert "6 of 7 datasets in use" in page.text
    assert {"Overlap among datasets", "Mass drift"} <= {image["alt"] for image in page.images}


def drawn(draw, data):
    draw(figure := Figure(), data)
    return figure.axes[0]


def test_the_overlap_is_that_of_the_table(study):
    shown = drawn(study_plots.overlap, AlignmentData(study)).images[0].get_array()
    both = study.table[["row_2", "row_5"]].notna().all(axis=1).sum()
    assert shown[1, 4] == pytest.approx(both / len(study.tables[1].features))
    assert shown[6, :6].sum() == 0


def test_the_drift_is_the_datasets_own_shift():
    first, second, third = simulate({"tables": 3, "features": 400, "rt_warp": 0}).tables
    frames = [first, second, third.assign(rt=third["rt"] + 0.5)]
    result = align([read_table(frame) for frame in frames], {"reference": 1})
    axes = drawn(study_plots.rt_drift, AlignmentData(result))
    shifts = {line.get_label(): line.get_ydata() for line in axes.lines}
    assert shifts["dataset 1"] == pytest.approx(0, abs=0.05)
    assert shifts["dataset 3"] == pytest.approx(0.5, abs=0.1)


def test_the_cut_off_parts_the_matches_from_the_rest():
    strict = align(crowded_tables(2), {"max_fdr": 0.005})
    axes = drawn(link_plots.distribution, LinkData(AlignmentData(strict), strict.link()))
    cut_off = axes.lines[-1].get_xdata()[0]
    assert cut_off > 0.5
    assert strict.pairs["matched"].equals(strict.pairs["probability"] > cut_off)


def test_a_plot_alone_as_png(study):
    linked = study.links[0].dataset
    png = plot(study, "mass-error", "png", dataset=linked)
    assert struct.unpack(">4s12xII", png[:24]) == (b"\x89PNG", 1080, 740)
    with pytest.raises(ParameterError, match="Set `dataset`"):
        plot(study, "mass-error")
    with pytest.raises(ParameterError, match="use one of rt-curve"):
        plot(study, "pie")


def test_the_share_matched_is_shown_as_the_command_prints_it(pair):
    """6,658 of 8,286 are 80.352%, and `share_matched`, 0.8035, is printed as 80.3%."""
    features = pair.tables[0].features.take(np.arange(8286) % len(pair.tables[0].features))
    table = replace(pair.tables[0], features=features)
    result = replace(pair, tables=(table, table), stats=pair.stats | {"matches": 6658})
    figures = {figure.label: figure.value for figure in key_figures(AlignmentData(result))}
    assert figures["Matched"] == f"{0.8035:.1%}"
