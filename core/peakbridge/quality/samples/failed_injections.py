"""Injections that failed: too little signal, too many gaps, or nothing like their neighbours.

In a table of 20 features or more, each injection is held against its own kind (a QC material, or a
class of study samples) and against the injections around it. One that fails is flagged `failed`,
keeps its values, and counts in no fit and in no figure but `missing_percent`. A second flag says
why:

- `low_signal` or `high_signal`: a pool's signal is off by a factor of 1.4 from the pools around it,
  or of 3 from all its neighbours. A study sample's is under a third of its neighbours'.
- `missing_values`: a pool lacks a further 20% of the features that its batch usually shows, or a
  study sample 30%.
- `unlike_neighbours`: most features differ from its neighbours' four times as much as is usual.

The first two must also lie five robust standard deviations out, so that neither a very steady run
nor a very varied study draws false alarms. A change that lasts is drift, and no failure.

Nor is a group a failure: five or more study samples of normal signal that are over a tenth of all,
or gather in one class. They are flagged `many_gaps` or `unlike_the_rest`, count in every figure,
and lower the verdict.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from peakbridge.arrays import Bools, Floats, Ints
from peakbridge.arrays.cores import in_parallel
from peakbridge.arrays.matrices import (
    blocks,
    by_blocks,
    logs_of_rows,
    representative_features,
    robust_spread,
    row_mean,
    row_median,
)
from peakbridge.operations.result import some_names
from peakbridge.quality.samples.flags import Flags
from peakbridge.quality.samples.gaps import MANY_GAPS, gappy_samples, group_doubts, is_a_group
from peakbridge.quality.samples.materials import materials_of
from peakbridge.quality.samples.roles import Roles
from peakbridge.quality.samples.run_order import Batch, in_run_order, split_batches
from peakbridge.records import Reason
from peakbridge.tables.sample_sheets.role_words import Role
from peakbridge.tables.summary import Sample

CAUSES = {
    "low_signal": "low signal",
    "high_signal": "high signal",
    "missing_values": "many missing values",
    "unlike_neighbours": "unlike its neighbours",
}
_FEWEST_FEATURES, _FEWEST_OF_A_KIND = 20, 3
_RARE = 5
"""So many robust standard deviations are no chance."""
_POOL_FOLD, _GROSS_FOLD = 1.4, 3.0
_POOL_GAPS, _NEARLY_EMPTY = 0.2, 0.1
_LEAST_DISTANCE, _DISTANCE_RATIO = 0.2, 4
_SIDE, _NEIGHBOURS, _ROUNDS = 5, 4, 4
_MOST_FAILED: dict[Role, float] = {"qc": 0.25, "study": 0.1}


def screen_injections(values: Floats, roles: Roles, *, find: bool) -> Flags:
    """`failed`, and its causes. What an earlier step said of a sample stands."""
    known = [sample.failed for sample in roles.samples]
    unscreened = np.array([said is None for said in known], dtype=bool)
    flags = {"failed": np.array([bool(said) and find for said in known], dtype=bool)}
    if find and unscreened.any() and len(values) >= _FEWEST_FEATURES:
        logs = logs_of_rows(values, representative_features(values))
        causes = _causes(logs, roles)
        groups = _take_groups(causes, logs, roles)
        for cause, found in causes.items():
            flags["failed"] |= found & unscreened
            flags[cause] = found & flags["failed"]
        if groups["many_gaps"].any():
            groups["many_gaps"] |= gappy_samples(values, roles, flags["failed"], by_batch=True)
        flags |= {name: members & ~flags["failed"] for name, members in groups.items()}
    return flags


def injection_doubts(roles: Roles, flags: Flags) -> Iterator[Reason]:
    """Why the injections lower a verdict: too many have failed, or a group of them differs."""
    # What an earlier step found is no less true for a step that does not look.
    failed = flags["failed"] | np.array([bool(one.failed) for one in roles.samples], dtype=bool)
    for role, most in _MOST_FAILED.items():
        if (own := failed[roles.having(role)]).sum() > most * len(own):
            yield Reason(
                code="many_failed_injections",
                message=f"{own.sum()} of {len(own)} {role} injections failed. Look at the "
                "total signal in the report, and check the samples' types.",
            )
    yield from group_doubts(roles, flags)


def with_failures(samples: list[Sample], flags: Flags) -> list[Sample]:
    marks = zip(samples, flags["failed"].tolist(), strict=True)
    return [
        one if one.failed is failed else one.model_copy(update={"failed": failed})
        for one, failed in marks
    ]


def failure_warnings(roles: Roles, flags: Flags) -> list[str]:
    def described(at: int) -> str:
        causes = [words for cause, words in CAUSES.items() if cause in flags and flags[cause][at]]
        return roles.samples[at].name + (f" ({', '.join(causes)})" if causes else "")

    failed = [described(at) for at in np.flatnonzero(flags["failed"]).tolist()]
    advice = (
        f"These injections failed: {some_names(failed, 20)}. They shape no fit and no RSD, but "
        "stay in the table, flagged. If they are sound, set `find_failed` to false in every step."
    )
    return [advice] if failed else []


def _take_groups(causes: Flags, logs: Floats, roles: Roles) -> Flags:
    """Take the study samples that form a group out of the `causes`, and give them their flags."""
    seen = np.isfinite(logs).sum(axis=0)
    injected = roles.having("study") & ~causes["low_signal"] & (seen > _NEARLY_EMPTY * seen.max())
    groups = {}
    for flag, cause in (("many_gaps", "missing_values"), ("unlike_the_rest", "unlike_neighbours")):
        members = causes[cause] & injected
        groups[flag] = members & is_a_group(members, roles)
        for found in causes.values():
            found &= ~groups[flag]
    return groups


def _causes(logs: Floats, roles: Roles) -> Flags:
    batches = split_batches(roles.samples)
    kinds = list(_kinds(roles, in_run_order(batches, roles.samples)))
    judged, is_pool = np.zeros(logs.shape[1], dtype=bool), ~roles.having("study")
    for kind in kinds:
        judged[kind] = True
    residuals, gaps = _against_the_usual(logs, batches, kinds, judged)
    # A weak injection loses its faint features, and those of them that remain are the high ones.
    level = by_blocks(lambda part: row_median(part[:, judged]), logs)
    abundant = level >= row_median(level)
    signal, overall = row_median(residuals[abundant].T), np.zeros(len(judged))
    flags = {cause: np.zeros_like(judged) for cause in CAUSES}
    for kind in kinds:
        own = logs[np.ix_(abundant, kind)]
        overall[kind] = row_median((own - row_median(own)[:, None]).T)
        excess = gaps[kind] - np.median(gaps[kind])
        least = _POOL_GAPS if is_pool[kind[0]] else MANY_GAPS
        flags["missing_values"][kind] = excess > max(least, _RARE * float(robust_spread(excess)))
        distance = _distance_from_neighbours(residuals[:, kind])
        limit = np.fmax(_LEAST_DISTANCE, _DISTANCE_RATIO * row_median(distance))
        flags["unlike_neighbours"][kind] = distance > limit
    jump = _failed_jumps(signal, overall, batches, kinds, is_pool)
    return flags | {"low_signal": jump < 0, "high_signal": jump > 0}


def _failed_jumps(
    signal: Floats, overall: Floats, batches: list[Batch], kinds: list[Ints], is_pool: Bools
) -> Floats:
    """The jump in signal where it is too large, and else 0. A study sample may be concentrated.

    `signal` is relative to the batch, and `overall` to the sample's kind in the whole run.
    """
    failed = np.zeros(len(signal))
    # Failures in a row vouch for each other, so they are found from the outside in.
    for _ in range(_ROUNDS):
        sound = np.isfinite(signal) & (failed == 0)
        jumps = _jumps(signal, batches, sound)
        members = [kind[sound[kind]] for kind in kinds]
        scatters = [_scatter(signal[kind]) for kind in members]
        for kind, scatter in zip(members, scatters, strict=True):
            jump = jumps[kind]
            # The neighbours' median is uncertain too, the more so among varied study samples.
            limit = max(np.log(_GROSS_FOLD), _RARE * max(scatter, 0.6 * max(scatters)))
            if is_pool[kind].any():
                # Where study samples really differ, the QCs among them are not at fault.
                odd = (np.abs(jump) > limit) & _bears_out(overall[kind], jump)
                own = _jumps(signal, batches, np.isin(np.arange(len(sound)), kind))[kind]
                among_own = np.abs(own) > max(np.log(_POOL_FOLD), _RARE * scatter)
                odd |= among_own & _bears_out(jump, own)
            else:
                odd = jump < -limit
            failed[kind] = jump * odd
    return failed


def _bears_out(other: Floats, jump: Floats) -> Bools:
    """Whether another measure goes the same way, and at least half as far."""
    return other * jump > jump * jump / 2


def _scatter(signal: Floats) -> float:
    """Drift widens the spread, and frequent failures the steps; the smaller is nearer the truth."""
    spread, steps = robust_spread(signal - row_median(signal)), robust_spread(np.diff(signal))
    return float(np.nan_to_num(np.fmin(spread, steps / np.sqrt(2))))


def _kinds(roles: Roles, in_order: Ints) -> Iterator[Ints]:
    """The columns of each set of samples that should look alike, in the order of the run."""
    classes, names = roles.classes()
    materials = materials_of(roles)
    sets = [materials.codes == code for code in range(len(materials.names))]
    sets += [classes == code for code in range(len(names))]
    return (in_order[alike[in_order]] for alike in sets if alike.sum() >= _FEWEST_OF_A_KIND)


def _against_the_usual(
    logs: Floats, batches: list[Batch], kinds: list[Ints], judged: Bools
) -> tuple[Floats, Floats]:
    """Logs less their batch's and their kind's, and the share of the usual features missing."""
    residuals, gaps = np.full(logs.shape, np.nan), np.zeros(logs.shape[1])

    def within_batch(columns: Ints) -> None:
        own = logs[:, columns]
        residuals[:, columns] = own - row_median(own)[:, None]
        usual = 2 * np.isfinite(own).sum(axis=1) >= len(columns)
        gaps[columns] = np.nan_to_num(row_mean(np.isnan(own[usual]).T.astype(np.float64)))

    def within_kinds(part: slice) -> None:
        for kind in kinds:
            own = residuals[part, kind]
            residuals[part, kind] = own - row_median(own)[:, None]

    in_parallel(within_batch, [batch.having(judged) for batch in batches])
    in_parallel(within_kinds, blocks(*logs.shape))
    return residuals, gaps


def _jumps(signal: Floats, batches: list[Batch], among: Bools) -> Floats:
    """How far each signal lies outside of those before and after it. A lasting step is drift."""
    jumps, edge = np.zeros(len(signal)), np.full(_SIDE, np.nan)
    for batch in batches:
        own = signal[columns := batch.having(among)]
        if len(own) < _FEWEST_OF_A_KIND:
            continue
        if batch.order is None:
            jumps[columns] = own - np.median(own)
            continue
        windows = sliding_window_view(np.concatenate([edge, own, edge]), _SIDE)
        sides = np.stack([windows[: len(own)], windows[_SIDE + 1 :]], axis=1)
        both = row_median(sides.reshape(len(own), -1))
        enough = np.isfinite(sides).sum(axis=2) >= _FEWEST_OF_A_KIND
        levels = np.where(enough, row_median(sides), both[:, None])
        jumps[columns] = own - own.clip(levels.min(axis=1), levels.max(axis=1))
    return jumps


def _distance_from_neighbours(residuals: Floats) -> Floats:
    """The median log difference from the second most similar neighbour, concentration aside.

    It takes half of the features to move it. What disturbs fewer is often seen in study samples
    too, and then such a QC is what teaches the correction to take it out.
    """
    count = residuals.shape[1]
    width = min(_NEIGHBOURS + 1, count)
    first = (np.arange(count) - width // 2).clip(0, count - width)
    samples = np.ascontiguousarray(residuals.T)

    def from_later(step: int) -> Floats:
        distances = np.full(count, np.nan)
        # Only at the ends of the run are the neighbours so far apart.
        wanted = np.arange(count - step)
        wanted = wanted[(wanted + step < first[wanted] + width) | (wanted >= first[wanted + step])]
        for part in blocks(len(wanted), samples.shape[1]):
            own = wanted[part]
            differences = samples[own] - samples[own + step]
            distances[own] = row_median(np.abs(differences - row_median(differences)[:, None]))
        return distances

    # A distance is the same from both sides, so it is computed once, by its step and earlier end.
    by_step = np.array([np.zeros(count), *in_parallel(from_later, range(1, width))])
    own, others = np.arange(count), first + np.arange(width)[:, None]
    distances = by_step[np.abs(others - own), np.minimum(others, own)]
    # The smallest is that from itself.
    return np.asarray(np.sort(distances, axis=0)[2 if width > 3 else 1])
