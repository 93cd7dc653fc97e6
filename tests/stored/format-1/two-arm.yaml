title: Étude à deux bras
test: BF+-
rates: [0.2, 0.7]
posterior_efficacy: 95%
prior_odds_h1: 1:2
k_f: 5
stop_for_efficacy: yes
design_control: {historical: 12/40, weight: 0.5}
design_treatment: {interval: [0.5, 0.9], mass: 0.9}
design_null_control: {mean: 0.3, ess: 10}
design_null_treatment: Beta(2, 7)
analysis_control: [0.5, 0.5]
analysis_treatment: [0.5, 0.5]
analysis_null_control: [0.6, 0.5]
analysis_null_treatment: [0.5, 0.6]
power: 0,8
alpha: null
ce_h0: 0.5
futility_h0: 0.3
frequentist_power: 0.8
frequentist_alpha: 1/4
n_min: [4, 6]
n_max: [40, 80]
allocation: 1:2
grid: totals
search: anchor
cushion: 0.02
criterion: expected_n_h1
observed: [2/9, 14/18]
