# Every key with its default. docs/configuration.md explains them.
defaults:
  - _self_
  - cluster: local
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

command: run  # run, plan, status, report, estimate or design
store: null  # null: results/<grid or case>.zarr
report: true  # write the HTML report and the CSV beside the store
band: 0.01  # the relative error that counts as settled
time_limit: null  # seconds that one cell may take

grid:
  samplers: []
  functions: []
  dimensions: []
  sizes: []
  statistics: [mean, variance, q95]
  marginals: [uniform]
  correlations: [0]
  replicates: 1
  seed: 0
  ddof: 0  # the variance's divisor is n - ddof
  scores: normal  # what a correlation is imposed on: normal or raw
  distributions:  # what the labels in `marginals` mean
    uniform: {distribution: uniform, low: 0, high: 1}
    # These two have 0.1 and 1 as their 0.001 and 0.999 quantiles, and are cut off there.
    normal: {distribution: normal, mean: 0.55, sd: 0.1456201202, low: 0.1, high: 1}
    lognormal:
      {distribution: lognormal, log_mean: -1.1512925465, log_sd: 0.3725585757, low: 0.1, high: 1}
  reference: {method: exact, points: 65536, replicates: 16}

model:  # your own; docs/your-model.md explains these and the next two sections
  inputs: null  # a table of the uncertain inputs
  correlation: null  # a table of their rank correlations
  name: null  # null: the function's or the program's
  outputs: []  # picks among named outputs, or names unnamed ones
  time_limit: null  # seconds that one evaluation may take
  on_failure: fail  # or skip, which leaves failed evaluations out and may bias the results
  target: null  # a Python function: file.py:name or module:name
  arguments: null  # array, named, mapping or positional; null: find out
  vectorised: null  # whether it takes many points at a time; null: find out
  batch: null  # points in one vectorised call; null: fitted to its speed
  command: null  # or a program with its arguments, run without a shell
  template: null  # its input file, with {{name}} for each input
  files: []  # copied into each run's folder
  output_file: null  # null: standard output
  pattern: null  # a regular expression whose groups are the outputs

estimate:
  statistics: ${grid.statistics}
  budget: 100000  # the most evaluations
  confidence: 0.95
  absolute_band: 0  # in the statistic's own units; meeting either band is enough
  rarest: 0.001  # an output counts as constant once so rare an event would have shown
  sampler: scrambled_sobol
  seed: ${grid.seed}
  rule: null  # a quadrature rule in place of sampling; it gives no interval

design:
  sampler: lhs
  n: null
  seed: ${grid.seed}
  out: null  # a CSV file; null: standard output
  overwrite: false

hydra:
  output_subdir: null
  run: {dir: .}
  job: {chdir: false, name: sampling-pipeline}
  help:
    app_name: sampling-pipeline
    template: |
      Which sampling technique, and how many samples, until my estimate settles?

        python -m pipeline +grid=smoke                     a small grid, in seconds
        python -m pipeline +grid=dige2016                  run or resume the main grid
        python -m pipeline +grid=dige2016 command=plan     what it would cost
        python -m pipeline +grid=dige2016 command=status   how far it has come
        python -m pipeline +grid=smoke 'grid.samplers=[lhs,sobol]' store=my.zarr
        python -m pipeline +case=cstr                      a published study
        python -m pipeline +grid=compare model.target=beam.py:deflection model.inputs=inputs.csv
        python -m pipeline command=estimate model.target=beam.py:deflection model.inputs=inputs.csv
        python -m pipeline command=design model.inputs=inputs.csv design.n=100 design.out=points.csv

      Choose with +grid=NAME, +case=NAME and cluster=NAME; --config-dir DIR adds your own:

      $APP_CONFIG_GROUPS
      Set any of these with key=value:

      $CONFIG
      Exit status: 0 complete, 1 some cells failed, 2 bad input, 130 interrupted.
      --hydra-help lists the flags, such as --cfg job and --multirun.
