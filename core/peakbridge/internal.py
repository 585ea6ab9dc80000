"""What the service needs of the library beyond the public packages. It may change in any release.

The import rules refuse the service every other module, so this list is all that ties the two.
Before you add a name, see whether the logic that wants it belongs in the library instead.
"""

# The bases of models and jobs
from peakbridge.arrays import Floats, Ints
from peakbridge.arrays.cores import in_parallel, share_cores
from peakbridge.parameters import Parameters, describe_faults
from peakbridge.progress import Progress, Stages
from peakbridge.records import Reason, Record

# isort: split
# Feature tables, as they are read and stored
from peakbridge.tables.cells_on_disk import moved_to_disk
from peakbridge.tables.features import Features
from peakbridge.tables.files.encoding import decoded
from peakbridge.tables.filtered_rows import filtered_features, with_filtered_cells_of
from peakbridge.tables.options import Polarity
from peakbridge.tables.preview import FilePreview, preview_file
from peakbridge.tables.spectra import Spectra
from peakbridge.tables.study_sheet import read_sheet, sheet_as_csv
from peakbridge.tables.summary import Sample, TableSummary
from peakbridge.tables.table import REMOVED_COLUMNS

# isort: split
# Alignments: their parameters, running them in parts, and their stored rows
from peakbridge.alignment.extension import study_tables
from peakbridge.alignment.finished_studies import as_tables, with_study_ids
from peakbridge.alignment.linking import LinkTask, compute_link
from peakbridge.alignment.params.parsing import AlignmentParams, effective_params, parse_params
from peakbridge.alignment.params.request import check_request
from peakbridge.alignment.params.study import MAX_DATASETS
from peakbridge.alignment.results.alignment import choose_link
from peakbridge.alignment.results.frames import EVIDENCE_KINDS, LINE_COLUMNS
from peakbridge.alignment.results.link import Link
from peakbridge.alignment.results.merged import Consensus, merged_table
from peakbridge.alignment.results.model import AlignmentModel
from peakbridge.alignment.results.unmatched import WEIGHED_COLUMNS, UnmatchedReason
from peakbridge.alignment.results.verdict import Quality, Verdict
from peakbridge.alignment.run import run_alignment, tables_as_aligned

# isort: split
# Reviewing and searching a stored alignment
from peakbridge.alignment.params.decision import ACCEPTED, PAIR_KEY, REJECTED, Action, Note
from peakbridge.alignment.review.reviewer import REVIEWED_COLUMNS, Review, Reviewer
from peakbridge.lookup.answer import FoundFeature
from peakbridge.lookup.explaining import feature_answer
from peakbridge.lookup.search import FeatureIndex, FeatureSearch, RowSearch, find_rows
from peakbridge.review.conflicts import merit_column, number_conflicts, with_settled
from peakbridge.review.edited_pairs import decisions_in, listed_decisions, read_edits

# isort: split
# Analyses, and the inputs of the quick calculations
from peakbridge.analysis.run import check_samples, parse_analysis_params
from peakbridge.chemistry.formulas import require_counts
from peakbridge.chemistry.kendrick import METHYLENE_SCALE, PHOSPHATIDYLCHOLINE_DEFECT
from peakbridge.chemistry.on_tables.annotation import Substitutions, substitution_frame
from peakbridge.chemistry.on_tables.ion_params import Formula, Label
from peakbridge.chemistry.on_tables.network import NetworkSettings
from peakbridge.chemistry.on_tables.time_conversion import IndexLadder, MobilityScale
from peakbridge.chemistry.standards import MixName
from peakbridge.notation.formulas import Order
from peakbridge.operations.derived_tables import merge_tables, merged_samples
from peakbridge.operations.result import Diagnostics
from peakbridge.quality.peak_shapes import SKEWS
from peakbridge.quality.regression.linear_models import FitMethod
from peakbridge.quality.samples.roles import Roles, SampleRoles
from peakbridge.tables.sample_sheets.role_words import ROLE_TITLES, Role

# isort: split
# Harmonizations
from peakbridge.harmonization.definition import Change, Definition, in_study_numbers
from peakbridge.harmonization.delivery_params import DeliveryParams
from peakbridge.harmonization.finished_study import FinishedStudy
from peakbridge.harmonization.params import parse_harmonization_params
from peakbridge.harmonization.plan import Plan, make_plan
from peakbridge.harmonization.recorrection import corrected_again
from peakbridge.harmonization.result import continues_ids, follow_id
from peakbridge.harmonization.run import definition_of, run_plan
from peakbridge.harmonization.sample_edits import SampleEdit
from peakbridge.harmonization.steps import HarmonizationQuality, Step
from peakbridge.harmonization.study_sheet import NamedSheet
from peakbridge.harmonization.study_tables import StudyTables
from peakbridge.naming.library import MAX_LIBRARIES

# isort: split
# Results as stored members, files and pages
from peakbridge.export.next_study import study_frames
from peakbridge.export.registry import (
    find_format,
    folder_export,
    merged_export,
    names_in_folder,
    study_formats,
)
from peakbridge.export.source import ExportSource, alignment_tables
from peakbridge.report.analysis_page import FILTERS
from peakbridge.report.plot_data import LEAST_MERIT, PlotData, PlottedMatches
from peakbridge.report.templating import content_policy, style_source
from peakbridge.saving.alignments import LinkSummary, labelled_decisions
from peakbridge.saving.archive import write_archive
from peakbridge.saving.file import SAVED_NAME
from peakbridge.saving.harmonizations import (
    harmonization_members,
    read_changes,
    read_correction,
    read_definition,
    read_harmonization,
    read_study_tables,
)
from peakbridge.saving.members import (
    Folder,
    given_params,
    pack_frame,
    unpack_frame,
    unpack_table,
)
