# Full information: AdaGrad steps, and a test of each element it holds
_target_: nsm_bench.learners.ours.adaptive.Adaptive
