# The setting of Kelter (2026), section 6.1, with the optimum of its Definition 1.
title: Riociguat, optimal two-stage design
test: greater
k: 1/10
k_f: 3
design_control: Beta(1, 3)
design_treatment: Beta(3, 1)
power: 0.8
alpha: 0.025
ce_h0: 0.6
n_min: 10
n_max: 80
rates: [0.4, 0.6]
# The real trial did not follow this design, and had no such interim look. For its counts, only
# the Bayes factor and the unadjusted results apply, and not those that allow for the rule.
observed: [38/60, 48/59]
