# Kelter (2026), section 6.1 and Fig. 7: 10 then 13 per arm, here with exact characteristics.
# This design was calibrated without the target of 0.6 on compelling evidence.
title: The paper's two-stage design with more informative priors
design_control: Beta(1, 5)
design_treatment: Beta(5, 1)
search: anchor
cushion: 0.03
n_max: 80
