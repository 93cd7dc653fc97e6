# Kelter (2026), section 6.1 and Fig. 5: the one-stage design with 53 patients.
title: The paper's one-stage design for 80% power
design_control: Beta(1, 3)
design_treatment: Beta(3, 1)
ce_h0: 0.6
stages: 1
grid: totals
n_min: 5
n_max: 80
rates: [0.4, 0.6]
