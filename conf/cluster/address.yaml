# A Dask scheduler that is already running.
kind: address
address: null  # tcp://host:8786 or tls://host:8786
workers: null  # how many to plan for; all that the scheduler has are used
tls_ca_file: null
tls_cert: null
tls_key: null
timeout: 30  # seconds without an answer from the scheduler before giving up
wait: 120  # seconds without any worker before giving up
