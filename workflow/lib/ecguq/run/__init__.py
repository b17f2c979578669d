"""The command line, and what Snakemake's rules and jobs share."""

import os

# For the runner and the jobs that it starts. Our writes are atomic and need no locks of HDF5's,
# which fail on some network file systems, and beside a notebook that holds a result open.
os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"
# A signal.py beside a study must not pass for Python's own.
os.environ["PYTHONSAFEPATH"] = "1"
