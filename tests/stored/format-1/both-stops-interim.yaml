# Stored by a release whose search for two looks with efficacy stops found 20→56.
title: Both stops
rates: [0.2, 0.4]
frequentist_alpha: 0.1
frequentist_power: 0.8
power: null
alpha: null
k: auto
k_f: auto
stop_for_efficacy: true
criterion: frequentist_expected_n
observed: [4/20, 7/20]
