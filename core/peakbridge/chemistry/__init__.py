"""Formulas, adducts, isotopologues, retention scales and mass-difference networks.

Every function takes lists and gives a result for each entry; a lone value counts as a list of one.
A missing value or an invalid formula gives None or NaN. Positions count from 0.

A formula is a run of terms such as `C6`, `Na`, `D3` or `(CH3)3`. An isotope is written `[13C2]`,
`[13C]2` or `[13]C2`, and a charge may follow, as in `C5H14NO+` or `[SO4]2-`. Masses are NIST's,
from pyteomics.

An adduct may be any ion, written like `[M+2H]2+`, `[M+2H]++` or `(M+H)+`. Usual ions such as `M+H`
or `2M+Na` need no charge. The abbreviations `FA`, `HAc`, `AcOH`, `TFA`, `formate`, `acetate`,
`OAc`, `ACN`, `MeOH`, `EtOH`, `IsoProp`, `IPA` and `DMSO` are known.

The functions follow the R packages MetaboCoreUtils (Rainer and colleagues) and MetNet (Naake), and
are tested against their recorded results. These differences are deliberate:

- Repeated elements are summed, and an unknown element makes a formula invalid where R drops it.
- `[M]+` and `[M]-` allow for the electron. Other offsets differ by R's rounding, 0.00002 Da at
  most.
- A Kendrick fragment's mass is rounded, not truncated, and `in_kendrick_class` refuses positive
  values.
- The default isotopologue bounds follow from natural abundances. R's are fitted to HMDB; pass that
  table as `substitutions` to get R's groups.
- A network is a list of edges. `+` and `-` mean what MetNet's manual says; its version 1.5.3 swaps
  them.
- The standards have no SMILES. `guessSource`, `nameMapping`, `translate` and `softwareMapping` have
  no counterpart, since `read_table` recognises each tool's columns.
"""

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
