"""From a grid to stored trajectories: plan, compute, store."""
