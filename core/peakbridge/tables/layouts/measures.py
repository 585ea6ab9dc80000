"""Plain tables with several measures of each sample, such as `a Area` and `a Height`."""

import re
from collections import Counter, defaultdict

from peakbridge.tables.layouts.catalogue import common, squashed
from peakbridge.tables.layouts.layout import Layout

_ABUNDANCES = ("area", "intensity", "abundance", "height")
_MEASURE_FIRST = re.compile(r"(?:peak[ ._])?(?P<measure>[a-z/]+)[ ._:-]+(?P<sample>.+)")
_MEASURE_LAST = re.compile(r"(?P<sample>.+)[ ._:-](?P<measure>[a-z/]+)")


def mark_best_measure(layout: Layout) -> None:
    """Where the same samples stand under several measures, take the best abundance.

    They must fill much of the table, or they may be class means beside the true samples.
    """
    for pattern in (_MEASURE_LAST, _MEASURE_FIRST):
        measures: dict[str, dict[str, int]] = defaultdict(dict)
        for column, name in enumerate(layout.names):
            parts = pattern.fullmatch(name.lower())
            if parts and squashed(parts["sample"]) not in common("summaries"):
                measures[parts["measure"]][parts["sample"]] = column
        uses = Counter(sample for columns in measures.values() for sample in columns)
        for measure in _ABUNDANCES:
            counts = [uses[sample] for sample in measures[measure]]
            if len(counts) > 1 and min(counts) > 1 and sum(counts) * 3 > len(layout.names):
                layout.samples = list(measures[measure].values())
                return
