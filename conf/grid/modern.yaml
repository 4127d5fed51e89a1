# Today's strong samplers beside the thesis's best, on harder models as well.
# optimised_lhs takes seconds for each small design, so it is left to smaller grids.
samplers:
  [lhs, sobol, lhs_hss, lhs_sobol, scrambled_sobol, scrambled_halton, lattice, latin_supercube,
   orthogonal_lhs, ortho_sobol]
functions:
  [quadratic, exponential,
   four_branch, ishigami, genz_discontinuous, piston, damped_oscillator, borehole, robot_arm, sulfur,
   wing_weight, welch, sobol_g, genz_oscillatory, asian_option, rosenbrock, genz_continuous,
   cstr, ibeam, truss, opamp, lifesat]
dimensions: [20, 40, 100, 250, 800]  # of the first two; the others have their own inputs
statistics: [mean, variance, q95]
sizes: ${log_sizes:50,5000,7}
replicates: 20
seed: 8000  # none that ortho_sobol was developed on
