# Every key with its default. docs/configuration.md explains them.
defaults:
  - _self_
  - cluster: local
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

command: run  # run, plan, status or report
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

      Choose with +grid=NAME, +case=NAME and cluster=NAME; --config-dir DIR adds your own:

      $APP_CONFIG_GROUPS
      Set any of these with key=value:

      $CONFIG
      Exit status: 0 complete, 1 some cells failed, 2 bad input, 130 interrupted.
      --hydra-help lists the flags, such as --cfg job and --multirun.
