title: History, a range of control rates, and a trial that ended short
test: superiority
rates: [0.25, 0.55]
borrow: {historical: 30/120, weight: 0.25}
power_rates: [0.2, 0.3]
null_rates: [0.15, 0.35]
frequentist_alpha: 0.1
frequentist_power: 0.8
power: null
alpha: null
k: auto
k_f: auto
criterion: frequentist_expected_n
n_min: 5
hold_alpha: true
earlier: [[2/9, 5/10]]
observed: [8/29, 17/30]
