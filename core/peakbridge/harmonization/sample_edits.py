"""What a person has set by hand for single samples. It outranks every sheet, later ones too."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, StrictInt, model_validator

from peakbridge.errors import ParameterError
from peakbridge.harmonization.study_sheet import Dataset
from peakbridge.operations.result import some_names
from peakbridge.parameters import Parameters
from peakbridge.tables.sample_sheets.role_words import Role
from peakbridge.tables.summary import BY_HAND
from peakbridge.tables.wording import quoted

HandSet = dict[tuple[str, str], dict[str, str | int | None]]
"""By the names of a dataset and its sample, the fields of `Sample` that were set by hand."""

_Text = Annotated[str, Field(min_length=1, max_length=2000)]


class SampleEdit(Parameters):
    """One fact of one sample. It holds, whatever a sample sheet says, until it is edited again."""

    dataset: _Text | StrictInt
    """The sample's dataset, by its name in the study or by its id."""
    sample: _Text
    """The sample's name in that dataset."""
    fact: Literal["role", "injection_order", "batch", "sample_class"]
    """What is set."""
    value: _Text | Annotated[StrictInt, Field(ge=0, le=10**9)] | None
    """Null empties the fact."""

    @model_validator(mode="after")
    def _fits_the_fact(self) -> Self:
        if self.fact == "role" and self.value not in get_args(Role):
            raise ValueError(f"a role is one of {', '.join(get_args(Role))}")
        if self.value is not None and isinstance(self.value, int) != (
            self.fact == "injection_order"
        ):
            raise ValueError("an injection order is a whole number, and any other fact is text")
        return self


def hand_set_facts(datasets: Sequence[Dataset]) -> HandSet:
    """The edits of earlier versions, which the samples' sources show."""
    return {
        (dataset.name, sample.name): {
            fact: getattr(sample, fact) for fact, by in sample.sources.items() if by == BY_HAND
        }
        for dataset in datasets
        for sample in dataset.samples
        if BY_HAND in sample.sources.values()
    }


def lay_edits(
    known: Mapping[str | int, Dataset], earlier: HandSet, edits: Sequence[SampleEdit]
) -> list[str]:
    """Lay the earlier edits and then the new ones over the datasets, and return any warning."""
    wanted = {key: dict(facts) for key, facts in earlier.items()}
    names = {key: {*one.table.sample_names, *one.withdrawn} for key, one in known.items()}
    for edit in edits:
        if edit.sample not in names.get(edit.dataset, ()):
            raise ParameterError(
                f"The sample {quoted(edit.sample)} is edited, but its table is not in the study or"
                " has no such sample. Take the edit back.",
                code="unknown_sample",
            )
        dataset, fact = known[edit.dataset], "sample_type" if edit.fact == "role" else edit.fact
        # A delivered sample must have a batch, and one without is in its dataset's.
        is_batch_needed = fact == "batch" and edit.value is None and dataset.result_names
        value = dataset.name if is_batch_needed else edit.value
        wanted.setdefault((dataset.name, edit.sample), {})[fact] = value

    overruling = []
    for dataset in dict.fromkeys(known.values()):
        samples = []
        for sample in dataset.samples:
            facts = wanted.get((dataset.name, sample.name), {})
            kept = earlier.get((dataset.name, sample.name), {}).items() & facts.items()
            if any(getattr(sample, fact) != value for fact, value in kept):
                overruling.append(sample.name)
            sources = sample.sources | dict.fromkeys(facts, BY_HAND)
            samples.append(sample.model_copy(update={**facts, "sources": sources}))
        dataset.describe(samples)
    warning = (
        f"The sample sheet differs from what was set by hand for {some_names(overruling)}. What was"
        " set by hand stays, until you edit those samples again."
    )
    return [warning] if overruling else []
