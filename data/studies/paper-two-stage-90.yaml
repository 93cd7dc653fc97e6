# Kelter (2026), section 6.2 and Fig. 9. The looks are given, because no exact search returns
# them: their power is 0.896, short of the target.
title: The paper's two-stage design for 90% power
design_control: Beta(1, 3)
design_treatment: Beta(3, 1)
power: 0.9
looks: [[12, 12], [76, 76]]
