# A single-arm trial with given looks, which shares nothing with the report's example.
title: One arm
p0: 0.2
rates: 0.4
test: superiority
looks: [13, 43]
k: [null, 0.26]
k_f: [1, 3]
power: null
alpha: null
