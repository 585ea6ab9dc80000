"""A study under the `classic` method: each table is aligned with the result of those before."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from peakbridge.alignment.auto.method import empty_pairing
from peakbridge.alignment.link_verdict import plain_verdict
from peakbridge.alignment.linking import judged_classic
from peakbridge.alignment.params.classic import ClassicParams
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.link import Link, Pairing
from peakbridge.alignment.results.merged import Consensus
from peakbridge.alignment.results.verdict import Reason
from peakbridge.alignment.study.chain_result import ChainResult
from peakbridge.alignment.study.screening import PossibleBlanks, is_set_aside, screened, set_aside
from peakbridge.errors import AlignmentError
from peakbridge.progress import Stages
from peakbridge.tables.table import FeatureTable

_NARROW_CHAIN = 0.4


def align_in_chain(
    tables: Sequence[FeatureTable], params: ClassicParams, earlier: Alignment | None, stages: Stages
) -> tuple[tuple[Link, ...], Consensus, int]:
    """The links, the consensus, and the dataset whose run is the RT scale."""
    if len(tables) == 2:
        return _align_two(tables, params, stages)
    if earlier:
        start = ChainResult.resumed(tables, params, earlier)
        links, running = _chain(start, earlier.links, stages)
    else:
        links, running = _chain(ChainResult.of_one(tables, params, 1), (), stages)
        links, running = _without_bad_start(links, running, stages)
    return tuple(links), running.consensus(earlier), running.reference


def _align_two(
    tables: Sequence[FeatureTable], params: ClassicParams, stages: Stages
) -> tuple[tuple[Link, ...], Consensus, int]:
    """Neither is set aside, and a fault is an error."""
    link = Link(2, *judged_classic(tables[0].features, tables[1].features, params, stages))
    matched = tables[0].positions(link.pairing.matches["row_x"].to_numpy())
    running = ChainResult.of_one(tables, params, 1).with_table(2, link.pairing, matched)
    return (link,), running.consensus(None), running.reference


def _without_bad_start(
    links: list[Link], running: ChainResult, stages: Stages
) -> tuple[list[Link], ChainResult]:
    """A bad first table limits every link, so it shows only beside a chain that leaves it out."""
    tables, possible_blanks = running.tables, PossibleBlanks.among(running.tables)
    if not (1 in possible_blanks or all(map(is_set_aside, links))):
        return links, running
    first = replace(links[0], dataset=1)
    second = ChainResult.of_one(tables, running.params, 2)
    (_, *others), restarted = _chain(second, (set_aside(first),), stages)
    [first] = screened([first], others, possible_blanks, running.params)
    if is_set_aside(first) and not all(map(is_set_aside, others)):
        return [first, *others], restarted
    return links, running


def _chain(
    running: ChainResult, settled: Sequence[Link], stages: Stages
) -> tuple[list[Link], ChainResult]:
    links, count = list(settled), len(running.tables)
    possible_blanks = PossibleBlanks.among(running.tables)
    for number in range(len(links) + 2, count + 1):
        with stages.stage("linking", (number - 2) / (count - 1)):
            [link] = screened([_next_link(running, number)], links, possible_blanks, running.params)
            links.append(replace(link, pairing=_by_own_rows(link.pairing, running, number)))
            if not is_set_aside(link):
                matched = link.pairing.matches["row_x"].to_numpy() - 1
                running = running.with_table(number, link.pairing, matched)
    return links, running


def _next_link(running: ChainResult, number: int) -> Link:
    x, y = running.as_features().take(running.carried()), running.tables[number - 1].features
    try:
        pairing, quality = judged_classic(x, y, running.params, Stages())
    except AlignmentError as error:
        pairing, reason = empty_pairing(x, y), Reason(code=error.code, message=str(error))
        quality = plain_verdict("failed", reason, x, y, pairing.matches)
    if len(x) < _NARROW_CHAIN * len(y):
        warning = (
            f"Only {len(x):,} lines were carried on to its {len(y):,} features, since an earlier"
            " table lacks the rest. Set `reduce.union` to carry them all."
        )
        pairing = replace(pairing, warnings=(*pairing.warnings, warning))
    return Link(number, pairing, quality)


def _by_own_rows(pairing: Pairing, running: ChainResult, number: int) -> Pairing:
    """The pairing with each line named by the feature that represents it."""
    representatives = running.representatives()

    def renamed(frame: pd.DataFrame) -> pd.DataFrame:
        line = frame["row_x"].to_numpy() - 1
        row = running.rows[line, representatives[line] - 1]
        return frame.assign(row_x=row, dataset_x=representatives[line], dataset_y=number)

    return replace(pairing, pairs=renamed(pairing.pairs), anchors=renamed(pairing.anchors))
