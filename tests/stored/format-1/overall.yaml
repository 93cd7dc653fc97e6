title: A stop that does not bind, obeyed
test: superiority
rates: [0.2, 0.4]
frequentist_alpha: 0.1
frequentist_power: 0.8
power: null
alpha: null
k: auto
k_f: auto
binding_futility: false
criterion: {frequentist_expected_n: 0.5, expected_n_at_rates: 0.5}
ordering: overall
confidence_level: 0.8
observed: [7/25, 4/24]
