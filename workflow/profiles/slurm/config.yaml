# For `ecguq run STUDY --slurm`, or `snakemake --profile workflow/profiles/slurm`.
# docs/clusters.md says what to change for a site.
__use_yte__: true
__definitions__:
  - import os

executor: slurm
jobs: 100  # in the queue at once
local-cores: 2  # for the tiny rules, which run on the login node

# Without these, the plugin guesses the account and takes the default partition.
# default-resources:
#   slurm_account: my-project
#   slurm_partition: batch

# No job asks for longer. Set it to the partition's limit.
# config:
#   max_minutes: 240

retries: 2  # each with twice the memory and time
keep-going: true  # one failed variation does not hold up the others
latency-wait: 60  # seconds for a job's files to appear on a shared file system

slurm-jobname-prefix: ?f"ecguq-{os.getpid()}"  # by which a run finds the jobs of a killed one
slurm-status-command: squeue  # sacct needs accounting, and the plugin misreads its "CANCELLED by"
slurm-pass-command-as-script: true  # otherwise a shell expands any $ in a name
slurm-init-seconds-before-status-checks: 10  # most stages take under a minute
