"""The peers, each from two CSV files to matched rows, at its default settings.

They are benchmark-only dependencies: pip install ".[benchmark]"

python -m benchmarks.peers X.csv Y.csv OUT.csv is the pyOpenMS script that our command is timed
against. It imports nothing of ours.
"""

import logging
import sys

import pandas as pd


def _features(path):
    """m/z, RT in minutes and median abundance, from a file with mz, rt and numeric samples."""
    frame = pd.read_csv(path)
    samples = frame.drop(columns=["mz", "rt"]).select_dtypes("number")
    return frame["mz"], frame["rt"], samples.median(axis="columns").fillna(0)


def _matches(pairs):
    return pd.DataFrame(pairs, columns=["row_x", "row_y"], dtype="int64")


def with_openms(path_x, path_y):
    """Pose clustering at 20 ppm, then KD grouping."""
    import pyopenms as oms

    maps = []
    for number, path in enumerate((path_x, path_y), 1):
        features = oms.FeatureMap()
        for row, (mz, minutes, abundance) in enumerate(zip(*_features(path), strict=True), 1):
            feature = oms.Feature()
            feature.setMZ(mz)
            feature.setRT(60 * minutes)
            feature.setIntensity(abundance)
            feature.setUniqueId(row)
            features.push_back(feature)
        features.setUniqueId(number)
        features.updateRanges()
        maps.append(features)
    aligner = oms.MapAlignmentAlgorithmPoseClustering()
    settings = aligner.getDefaults()
    settings.setValue("pairfinder:distance_MZ:max_difference", 20.0)
    settings.setValue("pairfinder:distance_MZ:unit", "ppm")
    aligner.setParameters(settings)
    aligner.setReference(maps[1])
    warp = aligner.align(maps[0])
    oms.MapAlignmentTransformer().transformRetentionTimes(maps[0], warp, False)
    consensus, grouper = oms.ConsensusMap(), oms.FeatureGroupingAlgorithmKD()
    grouper.group(maps, consensus)
    groups = (group.getFeatureList() for group in consensus if group.size() == 2)
    by_map = (sorted(group, key=lambda handle: handle.getMapIndex()) for group in groups)
    return _matches([[handle.getUniqueId() for handle in group] for group in by_map])


def with_eclipse(path_x, path_y):
    from bmxp.eclipse import MSAligner

    logging.disable(logging.INFO)
    frames = []
    for path in (path_x, path_y):
        mz, rt, abundance = _features(path)
        columns = {"MZ": mz, "RT": rt, "Intensity": abundance.clip(lower=1)}
        frames.append(pd.DataFrame({"Compound_ID": (mz.index + 1).astype(str), **columns}))
    aligner = MSAligner(*frames, names=["x", "y"])
    aligner.align()
    positions = aligner.results()[["x", "y"]].dropna().astype(int)
    return _matches(positions.to_numpy() + 1)


if __name__ == "__main__":
    with_openms(*sys.argv[1:3]).to_csv(sys.argv[3], index=False)
