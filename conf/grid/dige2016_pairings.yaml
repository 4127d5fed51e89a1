# The paired samplers of dige2016 with their other two pairings. See docs/verdicts.md.
samplers:
  - {label: lhs_hss_restricted, name: lhs_hss, pairing: restricted}
  - {label: lhs_sobol_restricted, name: lhs_sobol, pairing: restricted}
  - {label: lhs_hss_order, name: lhs_hss, pairing: order}
  - {label: lhs_sobol_order, name: lhs_sobol, pairing: order}
functions: [linear, quadratic, exponential]
dimensions: [20, 40, 100, 250, 800]
statistics: [mean, variance, q95]
replicates: 10
# These pairings need the whole design at each size, so two sizes stand for the last 301.
sizes: [5000, 10000]
