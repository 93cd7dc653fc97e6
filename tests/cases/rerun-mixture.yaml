# One arm, with mixtures as design and analysis priors.
p0: 0.15
rates: [0.35]
design_treatment: {mixture: [{weight: 0.7, prior: [7, 13]}, {weight: 0.3, prior: [1, 1]}]}
analysis_treatment: {mixture: [{weight: 0.5, prior: [4, 8]}, {weight: 0.5, prior: [1, 1]}]}
alpha: 0.05
n_max: 100
