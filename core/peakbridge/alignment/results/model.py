"""The stored model of an alignment, whichever method made it."""

from peakbridge.alignment.results.auto_model import AutoModel
from peakbridge.alignment.results.classic_model import ClassicModel

AlignmentModel = AutoModel | ClassicModel
