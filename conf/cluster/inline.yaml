# Everything in the command's own process, for debugging and profiling. A time limit needs a
# child process all the same.
kind: inline
workers: null  # has no effect
