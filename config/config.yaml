# The studies that a plain `snakemake` builds: shipped ones by name, or paths of study files.
studies:
  - paper

# On a cluster, no job asks for more time than this.
max_minutes: 1440
# A run ends if Slurm shows no job of it for this long.
patience_minutes: 30
