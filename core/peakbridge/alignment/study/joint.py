"""The `auto` method on 2 to 200 datasets, matched jointly and in no order of the user's."""

from collections.abc import Iterator, Sequence

from peakbridge.alignment.auto.profiles import shared_profiles
from peakbridge.alignment.auto.table_arrays import side_of
from peakbridge.alignment.linking import LinkRunner, LinkTask, compute_link
from peakbridge.alignment.params.auto import AutoParams
from peakbridge.alignment.params.request import named_reference
from peakbridge.alignment.results.alignment import Alignment
from peakbridge.alignment.results.link import Link
from peakbridge.alignment.results.merged import Consensus
from peakbridge.alignment.study.consensus_building import LINKED, ConsensusBuilder
from peakbridge.alignment.study.link_partners import best_reference, with_better_partners
from peakbridge.alignment.study.screening import PossibleBlanks, in_study, is_set_aside, screened
from peakbridge.arrays.cores import as_computed
from peakbridge.progress import Stages
from peakbridge.tables.table import FeatureTable


def align_jointly(
    tables: Sequence[FeatureTable],
    params: AutoParams,
    earlier: Alignment | None,
    stages: Stages,
    run_links: LinkRunner | None,
) -> tuple[tuple[Link, ...], Consensus, int]:
    """The links, the consensus and the reference. What `earlier` decided stands."""
    numbered = dict(enumerate(tables, 1))
    profiles = shared_profiles(numbered, params)
    sides = {n: side_of(table, params, profiles.get(n)) for n, table in numbered.items()}
    reference = earlier.stats["reference"] if earlier else None
    reference = reference or named_reference(params, [table.name for table in tables])
    if len(tables) == 2:
        # Nothing else can speak for or against their link, so its matches are the lines.
        task = LinkTask(2, 1) if reference == 1 else LinkTask(1, 2)
        link = compute_link(numbered[task.x], numbered[task.y], params, task, stages, sides)
        builder = ConsensusBuilder(numbered, sides, task.y, [link], params)
        builder.take_over(link)
        return (link,), builder.consensus(None), task.y
    possible_blanks = PossibleBlanks.among(tables)
    unfit = {
        number for number in sides if number in possible_blanks or number in possible_blanks.lists
    }
    with stages.stage("reference", 0.0):
        reference = reference or best_reference({n: sides[n] for n in set(sides) - unfit} or sides)
    settled = earlier.links if earlier else ()
    first_new = len(earlier.tables) + 1 if earlier else 1
    tasks = [LinkTask(n, reference) for n in range(first_new, len(tables) + 1) if n != reference]

    def compute(task: LinkTask) -> Link:
        return compute_link(numbered[task.x], numbered[task.y], params, task, sides=sides)

    def run_here() -> Iterator[Link]:
        computed = as_computed(compute, tasks)
        for done in range(len(tasks)):
            stages.report(f"linking: {done} of {len(tasks)} done", LINKED * done / len(tasks))
            yield next(computed)

    with stages.stage("linking", 0.0):
        links = run_links(tasks, compute) if run_links else list(run_here())
        joined = [reference, *(link.dataset for link in settled if not is_set_aside(link))]
        links = with_better_partners(links, sides, joined, unfit, compute)
        links = screened([in_study(link) for link in links], settled, possible_blanks, params)
    with stages.stage("consensus", LINKED):
        in_use = [link for link in (*settled, *links) if not is_set_aside(link)]
        builder = ConsensusBuilder(numbered, sides, reference, in_use, params)
        builder.match_all(earlier, stages)
        links = [link if is_set_aside(link) else builder.reconciled(link) for link in links]
        return (*settled, *links), builder.consensus(earlier), reference
