# @package hydra
# An empty directory stands for a new one under results/. Both keys are other names for `out`.
run:
  dir: ""
sweep:
  dir: ""
  subdir: "" # not supported: a job's directory is named after its values
