# Quadrature against sampling (Frey, Lin and Heijnen 2021). See docs/systems.md.
name: frey2021
replicates: 100 # Latin hypercubes per engineering case
reference: # the true moments, by scrambled Sobol sampling
  n: 65536 # points per scramble
  scrambles: 8
systems: 1000 # random systems of the hierarchical model, for each number of inputs
inputs: [6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
active_sd: 10 # of an active coefficient; an inactive one has 1
polynomials: 200000 # simulated for each check of Theorem 2
seed: 0
