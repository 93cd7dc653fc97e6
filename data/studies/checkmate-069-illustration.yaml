# An illustration of 2:1 allocation in favour of treatment. It is NOT the design of CheckMate 069:
# the priors and targets are ours, picked so that the design ends near the trial's size.
# Only the counts are the trial's: objective responses in BRAF wild-type melanoma,
# from the abstract of Postow et al., NEJM 2015;372:2006.
title: An illustration on the counts of CheckMate 069 (not that trial's design)
test: greater
allocation: 1:2
design_control: {mean: 0.12, ess: 25}
design_treatment: {mean: 0.5, ess: 25}
design_null: {mean: 0.12, ess: 25}
power: 0.85
rates: [0.1, 0.45]
# For these counts, only the Bayes factor and the unadjusted results describe the real trial.
observed: [4/37, 44/72]
