# A Dask cluster of processes on this machine, started and stopped by the command.
kind: local
workers: null  # null: one for each core that this process may use
dashboard: false
wait: 120  # seconds without any worker before giving up
address: null  # setting it is short for cluster=address
