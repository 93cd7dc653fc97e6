# No design up to n_max has this power.
design_control: [30, 70]
design_treatment: [36, 64]
design_null: [30, 70]
rates: [0.3, 0.36]
power: 0.9
n_max: 50
