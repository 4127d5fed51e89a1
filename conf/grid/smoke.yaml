# The shape of dige2016, in seconds.
samplers: [mcs, lhs, hss, sobol, lhs_hss, lhs_sobol]
functions: [linear, multiplicative, quadratic, exponential]
dimensions: [10, 20]
statistics: [mean, variance, q95]
sizes: ${linear_sizes:2000,40}
