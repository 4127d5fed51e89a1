# Workers in PBS jobs; slurm.yaml explains the keys.
defaults: [slurm, _self_]
kind: pbs
