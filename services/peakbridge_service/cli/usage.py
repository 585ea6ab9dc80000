"""`peakbridge usage`."""

from argparse import Namespace

from peakbridge_service.cli.database import operator_database
from peakbridge_service.cli.terminal import print_columns
from peakbridge_service.store.usage import DATASET, in_words, stored_bytes


def run(_: Namespace) -> None:
    with operator_database() as (settings, database), database.read() as connection:
        usage = stored_bytes(connection)
    lines = [("PROJECT", "STORED", "OF THAT IN DATASETS", "QUOTA")]
    for project, sizes in sorted(usage.items(), key=lambda entry: -entry[1].total()):
        quota = settings.quota_of(project)
        limit = "none" if quota is None else in_words(quota)
        lines.append((project, in_words(sizes.total()), in_words(sizes[DATASET]), limit))
    print_columns(lines)
