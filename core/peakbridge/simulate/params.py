"""The settings of a simulation."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from peakbridge.parameters import Parameters

_Share = Annotated[float, Field(ge=0, le=1)]
_Spread = Annotated[float, Field(ge=0)]
_Count = Annotated[int, Field(ge=0)]


class SimulationParams(Parameters):
    """How simulated tables look. The first sets the RT and m/z scales, and the others depart from
    it."""

    seed: _Count = 0
    """The same seed gives the same tables."""
    tables: Annotated[int, Field(ge=1)] = 2
    """How many tables to make."""
    features: Annotated[int, Field(ge=10)] = 3000
    """About how many features a table has, before `rt_cut`."""
    overlap: _Share = 0.8
    """About what share of a table's features any one other table has too. 0 is unrelated."""
    isomers: Annotated[float, Field(ge=0, le=0.8)] = 0.2
    """The share of compounds that elute near another of the same formula."""
    isomer_clusters: Annotated[float, Field(ge=0, le=0.3)] = 0
    """The share of compounds in clusters of about five isomers."""
    homologues: Annotated[float, Field(ge=0, le=0.7)] = 0
    """The share of compounds in series that differ by C2H4 and H2, as lipids do."""
    split_peaks: _Share = 0
    """The share of a table's peaks with a weaker part beside them, which has no partner."""

    run_minutes: Annotated[float, Field(ge=1)] = 20
    """The length of the first table's run, in minutes."""
    run_ratio: Annotated[float, Field(gt=0)] = 1
    """The length of the other runs, over that of the first."""
    rt_warp: _Spread = 0.15
    """Spread of the RT map's log slope: 0.02 is drift between batches, 0.6 another gradient."""
    rt_scatter: _Spread = 0.02
    """Scale, in minutes, of a compound's heavy-tailed departure from the RT map, per table."""
    class_shift: _Spread = 0
    """Spread, in minutes, of how far each of twelve classes of compounds moves in a table."""
    rt_cut: Annotated[float, Field(ge=0, le=0.45)] = 0
    """The share of the run that odd tables lack at its end, and even ones at its start."""

    mass_offset_ppm: float = 2
    """The second table's calibration error at m/z 500. Later tables draw theirs within it."""
    mass_drift_ppm: float = 1
    """How much that error grows over 1,000 m/z."""
    mass_error_ppm: _Spread = 1
    """Scale of the random m/z error at median abundance; it is larger for weak features."""
    mz_decimals: Annotated[int, Field(ge=0, le=8)] = 5
    """To how many decimals m/z is rounded."""

    abundance_noise: _Spread = 0.4
    """The batch effect: spread of a feature's natural log abundance from table to table."""
    injection_drift: _Spread = 0.2
    """Spread of the change in a feature's log abundance from first injection to last."""
    batch_steps: _Spread = 0
    """Spread of a step in log abundance halfway through a table's sequence. Its size follows m/z,
    so it makes unrelated features correlate, and isomers most of all."""
    pathways: _Share = 0
    """The share of the biological variance that compounds have in common through ten pathways,
    which makes them correlate alike in every table."""
    missing: Annotated[float, Field(ge=0, le=0.3)] = 0.03
    """About what share of values is missing outside the blanks, mostly in weak features."""
    samples: Annotated[int, Field(ge=1)] = 8
    """How many study samples each table has."""
    shared_samples: _Count = 0
    """How many of the study samples are run in every table, under the same name."""
    qc_samples: _Count = 0
    """Injections of one pool, spread evenly over each table's sequence."""
    blank_samples: _Count = 0
    """How many blanks each table has."""

    named: _Share = 0.05
    """The share of compounds with a name. A table shows most of those that it holds."""
    labelled: _Share = 0.2
    """The share of a table's features with an adduct label."""

    @model_validator(mode="after")
    def _shared_among_samples(self) -> Self:
        if self.shared_samples > self.samples:
            raise ValueError("shared_samples cannot exceed samples")
        return self
