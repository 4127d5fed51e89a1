# The lightest beam that is stiff and strong enough: python -m pipeline examples/sizing.yaml
command: optimise

model:
  target: sizing.py:beam
  inputs: inputs.csv

optimise:
  vary:
    width: [0.03, 0.15]
    depth: [0.1, 0.25]
  minimise: mean of mass
  require:
    - p_above_1.8 of sag <= 0.1%
    - q95 of stress <= 25
  budget: 200
