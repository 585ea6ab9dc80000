"""Formulas, adducts, isotopologues, retention scales and mass-difference networks.

The behaviour follows the R packages MetaboCoreUtils and MetNet. Positions count from 0.
"""

from typing import TYPE_CHECKING

from peakbridge.lazy import import_on_demand

if TYPE_CHECKING:
    from peakbridge.chemistry.adduct_list import (
        adduct_charge,
        define_adducts,
        list_adducts,
        spell_single_charge,
    )
    from peakbridge.chemistry.adducts import adduct_formulas, formula_to_mz, mass_to_mz, mz_to_mass
    from peakbridge.chemistry.closest import closest_rows
    from peakbridge.chemistry.formulas import (
        add_formulas,
        contains_formulas,
        count_elements,
        formula_mass,
        multiply_formulas,
        standardize_formulas,
        subtract_formulas,
        write_formulas,
    )
    from peakbridge.chemistry.isotopologues import find_isotopologues
    from peakbridge.chemistry.kendrick import (
        in_kendrick_class,
        kendrick_defect,
        kendrick_mass,
        referenced_kendrick_defect,
    )
    from peakbridge.chemistry.network import mass_difference_network, rt_conflicts
    from peakbridge.chemistry.retention import (
        correct_retention_index,
        effective_mobility,
        retention_index,
    )
    from peakbridge.chemistry.standards import STANDARD_MIXES, internal_standards
    from peakbridge.chemistry.substitutions import isotope_substitutions
else:
    __getattr__, __dir__ = import_on_demand(__name__)

__all__ = [
    "STANDARD_MIXES",
    "add_formulas",
    "adduct_charge",
    "adduct_formulas",
    "closest_rows",
    "contains_formulas",
    "correct_retention_index",
    "count_elements",
    "define_adducts",
    "effective_mobility",
    "find_isotopologues",
    "formula_mass",
    "formula_to_mz",
    "in_kendrick_class",
    "internal_standards",
    "isotope_substitutions",
    "kendrick_defect",
    "kendrick_mass",
    "list_adducts",
    "mass_difference_network",
    "mass_to_mz",
    "multiply_formulas",
    "mz_to_mass",
    "referenced_kendrick_defect",
    "retention_index",
    "rt_conflicts",
    "spell_single_charge",
    "standardize_formulas",
    "subtract_formulas",
    "write_formulas",
]
