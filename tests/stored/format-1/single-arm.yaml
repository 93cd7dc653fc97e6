format: 1
p0: 0.2
test: greater
k: 1/3
design_treatment: [4, 6]
rates: 0.4
looks: [10, 20, 37]
