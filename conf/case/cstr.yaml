# Robust design of a stirred-tank reactor (Kalagnanam and Diwekar 1997). See docs/systems.md.
name: cstr
band: 0.01 # the relative error in the variance that counts as settled
largest: 10000 # sizes rise by 10 to 1,000, by 100 to 10,000, and so on up to this
replicates: 100 # of Latin hypercube and Monte Carlo sampling
reference: # the true moments and the sensitivities, by scrambled Sobol sampling
  n: 65536 # points per scramble
  scrambles: 8
starts: 4 # local searches per optimisation
budget: 200 # the most runs of pipeline.optimise, which is set beside those searches; 0 leaves it out
seed: 0
