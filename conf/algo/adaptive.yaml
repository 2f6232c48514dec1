# Full information: AdaGrad steps, and a test of each element by removing it
_target_: nsm_bench.learners.ours.adaptive.Adaptive
