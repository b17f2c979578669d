# The studies that a plain `snakemake` builds: shipped ones by name, or paths of study files.
studies:
  - paper
