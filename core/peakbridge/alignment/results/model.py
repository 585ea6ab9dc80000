"""The stored model of an alignment, whichever method made it."""

from peakbridge.alignment.auto.model import AutoModel
from peakbridge.alignment.classic.model import ClassicModel

AlignmentModel = AutoModel | ClassicModel
