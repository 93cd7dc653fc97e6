"""Targets, grids of sizes, and the searches for the best design."""
