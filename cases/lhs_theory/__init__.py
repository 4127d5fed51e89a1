"""The variances of random, stratified and Latin sampling, in theory and by simulation."""
