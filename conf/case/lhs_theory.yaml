# Variances of means and regression slopes on the unit square, simulated and in theory.
name: lhs_theory
samplers: [mcs, stratified, lhs]  # any samplers; these three have a theory
sizes: [16, 64, 256]              # points in a design, from 8 to 1024
replicates: 20000                 # designs behind each variance
seed: 0                           # of all replicates
