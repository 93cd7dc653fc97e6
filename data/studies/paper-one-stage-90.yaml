# Kelter (2026), section 6.2 and Fig. 8: the one-stage design with 154 patients.
title: The paper's one-stage design for 90% power
design_control: Beta(1, 3)
design_treatment: Beta(3, 1)
power: 0.9
stages: 1
grid: totals
n_min: 5
n_max: 100
rates: [0.4, 0.6]
