"""The published method of metabCombiner (Habra et al., Anal. Chem. 2021, 93:5028)."""
