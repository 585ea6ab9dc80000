"""Finding the user's landmarks in a table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peakbridge.alignment.params.auto import AutoParams, StudyLandmark, in_study_form
from peakbridge.arrays import Ints
from peakbridge.errors import ParameterError
from peakbridge.tables.features import Features

ABSENT = -1
_PPM, _LEAST_DALTON = 30, 0.005
_SHARE_OF_RUN, _LEAST_MINUTES = 0.02, 0.1
_ONE_ION_DALTON = 0.5


@dataclass(frozen=True, eq=False)
class Located:
    position: Ints
    """Of each landmark among the features, or `ABSENT`."""
    warnings: tuple[str, ...]


def locate_landmarks(features: Features, params: AutoParams, dataset: int) -> Located:
    """A row that is not there is refused. A compound may fail in a batch, so that only warns."""
    landmarks = in_study_form(params.landmarks)
    rows = np.array([landmark.row_in(dataset) or 0 for landmark in landmarks], dtype=np.int64)
    position = pd.Index(features.row).get_indexer(pd.Index(rows)).astype(np.int64)
    if (unknown := np.flatnonzero((rows > 0) & (position == ABSENT))).size:
        named = {1: "row_x", 2: "row_y"}.get(dataset, "row")
        raise ParameterError(
            f"landmarks: {named} {rows[unknown[0]]} is not in the table of dataset {dataset}, or a"
            " filter removed it. Rows count from 1, without the header.",
            code="unknown_row",
        )
    missed = []
    for number, landmark in enumerate(landmarks):
        if (place := landmark.place_in(dataset)) is not None:
            found = _only_feature_at(features, *place)
            position[number] = ABSENT if found in position else found
            missed += [_label(landmark, place[0])] * int(position[number] == ABSENT)
    warning = (
        f"{len(missed)} landmarks have no one feature of their own in dataset {dataset}, and are"
        f" not used there: {', '.join(missed[:10])}. Check their m/z and RT (minutes)."
    )
    return Located(position, (warning,) if missed else ())


def shared_landmarks(x: Features, y: Features, in_x: Ints, in_y: Ints) -> tuple[Ints, Ints]:
    """The positions of the landmarks that both tables have. A pair of two ions is refused."""
    both = (in_x != ABSENT) & (in_y != ABSENT)
    ix, iy = in_x[both], in_y[both]
    if (apart := np.flatnonzero(np.abs(y.mz[iy] - x.mz[ix]) > _ONE_ION_DALTON)).size:
        i, j = ix[apart[0]], iy[apart[0]]
        raise ParameterError(
            f"landmarks: rows {x.row[i]} and {y.row[j]} have m/z {x.mz[i]:.4f} and {y.mz[j]:.4f},"
            " so they are not one ion. Rows count from 1, without the header."
        )
    return ix, iy


def _only_feature_at(features: Features, mz: float, rt: float) -> int:
    """The nearest feature in RT, unless another is nearly as near."""
    distance = np.abs(features.rt - rt)
    near = np.abs(features.mz - mz) <= max(_PPM * 1e-6 * mz, _LEAST_DALTON)
    near &= distance <= max(_SHARE_OF_RUN * float(features.rt.max()), _LEAST_MINUTES)
    found = np.flatnonzero(near)[np.argsort(distance[near])]
    if not len(found) or (len(found) > 1 and distance[found[1]] <= 2 * distance[found[0]]):
        return ABSENT
    return int(found[0])


def _label(landmark: StudyLandmark, mz: float) -> str:
    return repr(landmark.name) if landmark.name else f"m/z {mz:g}"
