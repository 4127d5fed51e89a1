# Workers in batch jobs, which the command submits, replaces and cancels.
kind: slurm
workers: 8  # cores in all
cores: 1  # for each batch job, as are memory and walltime
memory: 4GB
walltime: "01:00:00"
queue: null
account: null
host: null  # where the scheduler listens; null: this machine's address on the network
interface: null  # or the network interface for scheduler and workers, such as ib0
python: null  # the interpreter on the nodes; null: the same path as here
prologue: []  # shell lines before the worker starts, such as "module load python"
directives: []  # further options for the batch system, such as "--qos=long"
log_directory: null
options: {}  # further keywords for dask-jobqueue
dashboard: false
wait: 86400  # seconds without any worker before giving up
