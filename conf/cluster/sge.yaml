# Workers in SGE jobs; slurm.yaml explains the keys.
defaults: [slurm, _self_]
kind: sge
