"""What Snakemake's rules and jobs share."""

import os

# For Snakemake and the jobs that it starts. Our writes are atomic and need no locks of HDF5's,
# which fail on some network file systems, and beside a notebook that holds a result open.
os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"
# Let glibc reuse large arrays, since fresh pages cost more than most sums on them.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**28))
