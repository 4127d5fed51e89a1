# Latin hypercube designs for metamodels: criteria, accuracy and the pressure vessel.
name: pan2014
samplers: [tpsle, sle, best_of_5_lhs, lhs, optimised_lhs]  # any samplers
sizes: [16x2, 32x3, 64x4, 100x6, 100x10]  # points x dimensions, for the criteria
functions: [branin, alpine1, alpine2, peaks, hartman3, hartman6, sine_sum]  # to fit metamodels to
seeds: 20                 # replicates of each design
seed: 0                   # of all replicates
points_per_dimension: 16  # in a design that a metamodel is fitted to
shape: 0.2                # the multiquadric's c, in the unit cube
test_points: 2048         # at which a metamodel's errors are measured
tolerance: 0.0001         # relative, on the vessel's cost and rules
max_iterations: 30        # refinements of the vessel's metamodels
