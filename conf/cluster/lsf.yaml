# Workers in LSF jobs; slurm.yaml explains the keys.
defaults: [slurm, _self_]
kind: lsf
