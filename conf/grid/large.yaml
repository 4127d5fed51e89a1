# The size of the thesis's real problem. The 2003 Sobol numbers end at 1,111 dimensions.
samplers:
  - mcs
  - lhs
  - {label: lhs_sobol_2008, name: lhs_sobol, directions: 2008}
  - scrambled_sobol
  - lattice
  - latin_supercube
  - ortho_sobol
functions: [linear, quadratic, exponential]
dimensions: [2000, 6000]
statistics: [mean, variance, q95]
sizes: ${log_sizes:100,10000,5}
