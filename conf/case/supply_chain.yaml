# Plans for a synthetic supply chain, made from samples of its 800 uncertain demands and costs.
name: supply_chain
samplers: [mcs, lhs, hss, sobol, lhs_sobol, scrambled_sobol]  # any samplers
sizes: [20, 50, 100, 200, 500, 1000, 2000, 5000]  # points in a sample, up to 20000
replicates: 20       # of each randomised sampler
seed: 0              # of the samples
network_seed: 0      # of the network
service_level: 0.95  # the probability with which each demand is to be met
cost_band: 0.005     # relative RMS error at which the true cost has settled
service_band: 0.005  # RMS error at which the service levels have settled
risk_band: 0.02      # relative RMS error at which the cost's sd has settled
