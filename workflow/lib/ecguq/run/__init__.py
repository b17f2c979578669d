"""The command line, and what Snakemake's rules and jobs share."""
