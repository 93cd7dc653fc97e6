# An event that is bad, with a margin and searched thresholds.
test: reduction
event: infection
margin: 0.05
rates: [0.5, 0.2]
frequentist_alpha: 0.1
frequentist_power: 0.8
power: null
alpha: null
k: auto
k_f: auto
criterion: frequentist_expected_n
n_max: 90
