p0: 0.2
test: superiority
posterior_efficacy: [0.995, 0.95]
posterior_futility: [0.7, null]
binding_futility: false
looks: [17, 40]
power: null
alpha: null
earlier: [1/17]
observed: [11/40]
