"""The stored model of an alignment, whichever method made it."""

from peakbridge.alignment.classic.model import ClassicModel

AlignmentModel = ClassicModel
