# The 216,000 experiments of Dige (2016): 6 x 4 x 5 x 3 x 600.
samplers: [mcs, lhs, hss, sobol, lhs_hss, lhs_sobol]
functions: [linear, multiplicative, quadratic, exponential]
dimensions: [20, 40, 100, 250, 800]
statistics: [mean, variance, q95]
# The thesis gives the number of sizes and the largest. Even spacing is our choice.
sizes: ${linear_sizes:10000,600}
