# The lightest steel cantilever that is stiff enough. It needs CalculiX's solver, ccx.
# Run `python -m pipeline examples/cantilever/sizing.yaml` from any folder.
command: optimise

model:
  command: ccx sizing
  template: sizing.inp
  output_file: sizing.dat
  # The last two displacements of the tip, in mm, and then the volume, in cubic mm.
  pattern: '(?P<sway>\S+) +(?P<sag>\S+)\s+total volume.*\s+(?P<volume>\S+)'
  inputs:
    force: {distribution: gumbel, mean: 100, sd: 15}
    side_force: {distribution: normal, mean: 30, sd: 8}
    modulus: {distribution: normal, mean: 210000, sd: 6000}
    density: {distribution: uniform, low: 7.7e-9, high: 8e-9}
    # The optimiser chooses these two means. Their scatter in manufacture stays.
    width: {distribution: normal, mean: 20, sd: 0.1}
    depth: {distribution: normal, mean: 20, sd: 0.1}

optimise:
  vary:
    width: [10, 30]
    depth: [15, 40]
  minimise: mean of volume
  require:
    - p_above_10 of sag <= 0.1%
    - q99 of sway <= 8
  budget: 128
