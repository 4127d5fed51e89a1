# Which sampler for my model? Add model.target=file.py:name model.inputs=inputs.csv,
# or grid.functions=[cstr]. docs/your-model.md shows how to spend less, or more.
# Three that people know, and the three that docs/modern-samplers.md recommends.
samplers: [mcs, lhs, hss, scrambled_sobol, lattice, ortho_sobol]
# Powers of two, where nets are balanced. All smaller Latin designs cost as much as the largest.
sizes: [16, 32, 64, 128, 256, 512, 1024, 2048]
statistics: [mean, variance, q95]
replicates: 10
reference: {method: exact, points: 4096, replicates: 16}
recommend: true
