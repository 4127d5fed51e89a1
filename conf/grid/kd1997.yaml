# The 1,620 data sets of Kalagnanam and Diwekar (1997): 4 x 5 x 9 x 3 x 3.
samplers: [mcs, lhs, median_lhs, hss]
functions: [linear, multiplicative, quadratic, exponential, logarithmic]
dimensions: [2, 3, 4, 5, 6, 7, 8, 9, 10]
marginals: [uniform, normal, lognormal]
correlations: [0, 0.5, 0.9]
statistics: [mean, variance]
replicates: 10
# The paper gives the largest size alone. The rest is our choice.
sizes: ${log_sizes:20,10000,100}
distributions:
  uniform: {low: 0.1, high: 1}
