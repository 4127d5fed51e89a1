# Everything in the command's own process, for debugging and profiling.
kind: inline
workers: null  # has no effect
