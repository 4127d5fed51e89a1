# The thesis's own truth for dige2016: 50,000 Monte Carlo points. See docs/verdicts.md.
reference: {method: mcs, points: 5000, replicates: 10}
functions: [linear, quadratic, exponential]
dimensions: [20, 40, 100, 250, 800]
statistics: [mean, variance, q95]
# Only the references are wanted.
samplers: [mcs]
sizes: [100]
