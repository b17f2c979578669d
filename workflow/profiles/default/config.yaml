# Snakemake finds this by itself, through the link `profiles` beside the Snakefile.

scheduler: greedy  # the other starts a solver at each turn
nolock: true  # the workflow has a lock that can tell a killed run from a live one
rerun-incomplete: true
keep-incomplete: true  # writes are atomic, so what a failed job leaves is the last good file
