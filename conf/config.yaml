# The keys and their defaults come from pipeline/config/settings.py. --help lists them, and
# docs/configuration.md explains them.
defaults:
  - settings
  - _self_
  - cluster: local
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

estimate:
  statistics: ${grid.statistics}
  seed: ${grid.seed}

design:
  seed: ${grid.seed}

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

      Compare samplers on your own model, or estimate its statistics:

        python -m pipeline +grid=compare model.target=beam.py:deflection model.inputs=inputs.csv
        python -m pipeline command=estimate model.target=beam.py:deflection model.inputs=inputs.csv

      Write points to run elsewhere, estimate from their results, or export saved runs:

        python -m pipeline command=design model.inputs=inputs.csv design.n=100 design.out=points.csv
        python -m pipeline command=estimate model.inputs=inputs.csv model.results=runs.csv
        python -m pipeline command=export store=my.zarr export.out=runs.csv

      Choose with +grid=NAME, +case=NAME and cluster=NAME; --config-dir DIR adds your own:

      $APP_CONFIG_GROUPS
      Set any of these with key=value; docs/configuration.md explains them:

      $CONFIG
      Exit status: 0 complete, 1 some cells or runs failed, 2 bad input, 130 interrupted.
      --version gives the release. --hydra-help lists the flags, such as --cfg job and --multirun.
