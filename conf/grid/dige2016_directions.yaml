# The Sobol samplers of dige2016 with the 2008 direction numbers. See docs/verdicts.md.
samplers:
  - sobol_2008
  - {label: lhs_sobol_2008, name: lhs_sobol, directions: 2008}
functions: [linear, quadratic, exponential]
dimensions: [20, 40, 100, 250, 800]
statistics: [mean, variance, q95]
replicates: 10
sizes: ${linear_sizes:10000,600}
