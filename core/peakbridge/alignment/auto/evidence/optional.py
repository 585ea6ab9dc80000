"""The kinds of evidence that only some tables have."""

from collections.abc import Callable

from peakbridge.alignment.auto.evidence.abundance import AbundanceEvidence
from peakbridge.alignment.auto.evidence.base import Evidence
from peakbridge.alignment.auto.evidence.labels import adduct_evidence, name_evidence
from peakbridge.alignment.auto.evidence.mobility import MobilityEvidence
from peakbridge.alignment.auto.evidence.samples import sample_evidence
from peakbridge.alignment.auto.evidence.spectra import spectrum_evidence
from peakbridge.alignment.auto.pairs import Pairs
from peakbridge.arrays import Floats

OPTIONAL_EVIDENCE: dict[str, Callable[[Pairs, Floats], Evidence | None]] = {
    "abundance": AbundanceEvidence.of,
    "adduct": adduct_evidence,
    "name": name_evidence,
    "samples": sample_evidence,
    "spectra": spectrum_evidence,
    "mobility": MobilityEvidence.of,
}
"""Each is made from the pairs and a first guess at their weights; None if a table lacks it."""
