"""Priors, hypotheses, predictive lattices and Bayes factors."""
