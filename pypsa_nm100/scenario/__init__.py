"""The scenario file, the paper's cases, and the step from scenario to System."""
