# How far does the beam sag? Run `python -m pipeline examples/study.yaml` from any folder.
# Paths are relative to this file, and so is the folder results/.
command: estimate
band: 2%

model:
  command: awk -f beam.awk beam.in
  template: beam.in
  inputs:  # or the name of a table, such as inputs.csv
    load: {distribution: lognormal, mean: 10000, sd: 1500}
    span: {distribution: uniform, low: 3.9, high: 4.1}
    modulus: {distribution: normal, mean: 2.1e11, sd: 1e10}
    depth: {distribution: normal, mean: 0.2, sd: 0.004}

estimate:
  statistics: [mean, q95]
  budget: 128

cluster:
  preset: local
  workers: 2
