"""Simulated feature tables with known truth, for examples, tests and benchmarks."""

from peakbridge.simulate.params import SimulationParams
from peakbridge.simulate.study import Simulation, simulate

__all__ = ["Simulation", "SimulationParams", "simulate"]
