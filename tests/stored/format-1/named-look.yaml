title: A final analysis that came early
p0: 0.2
test: superiority
rates: 0.4
criterion: expected_n_at_rates
frequentist_alpha: 0.05
frequentist_power: 0.8
power: null
alpha: null
k: auto
k_f: auto
stop_for_efficacy: true
hold_alpha: true
ordering: overall
confidence_level: 0.9
observed: 12/29
