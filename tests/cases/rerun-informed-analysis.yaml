# Unequal arms, with informative analysis priors for the test of a point null only.
allocation: "1:2"
rates: [0.1, 0.35]
design_control: [3, 27]
design_treatment: [7, 13]
design_null: [3, 27]
analysis_control: [2, 18]
analysis_treatment: [2, 4]
analysis_null: [2, 18]
k: 1/6
k_f: 2
power: 0.85
alpha: 0.05
n_min: 6
n_max: 120
