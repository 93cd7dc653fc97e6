# Kelter (2026), section 6.1 and Fig. 6: 10 then 34 per arm, here with exact characteristics.
# The cushion is stated in the vignette of bfbin2arm 0.1.3, not in the paper.
title: The paper's two-stage design for 80% power
design_control: Beta(1, 3)
design_treatment: Beta(3, 1)
ce_h0: 0.6
search: anchor
cushion: 0.03
n_max: 80
