# The keys and their defaults come from pipeline/config/settings.py and pipeline/questions/. --help
# lists them, and docs/configuration.md explains them.
defaults:
  - settings
  - _self_
  - cluster: local
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

hydra:
  output_subdir: null
  run: {dir: .}
  job: {chdir: false, name: sampling-pipeline}
  help:
    app_name: sampling-pipeline
    template: |
      Which sampling technique, and how many samples, until my estimate settles?

      ${help:}

      Take the keys from a file, with paths relative to it, and change some of them:
        python -m pipeline study.yaml estimate.budget=256

      Choose with +grid=NAME, +case=NAME and cluster=NAME; --config-dir DIR adds your own:

      $APP_CONFIG_GROUPS
      Set any of these with key=value; docs/configuration.md explains them:

      $CONFIG
      Exit status: 0 complete, 1 some cells or runs failed, 2 bad input, 130 interrupted.
      With strict=true it is 3 unless every requirement is met.
      --version gives the release. --hydra-help lists the flags, such as --cfg job and --multirun.
