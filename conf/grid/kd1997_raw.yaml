# Part of kd1997, with correlation imposed on raw scores as in the paper. See docs/verdicts.md.
defaults: [kd1997, _self_]
scores: raw
samplers: [lhs, hss]
dimensions: [2, 6, 10]
marginals: [uniform]
correlations: [0.5, 0.9]
