"""`ecguq run`: the project's Snakefile on one study, in the caller's folder."""

import atexit
import gc
import os
import re
import sys

import yaml

from ecguq.paths import ROOT, WORKFLOW
from ecguq.run.messages import say, withheld
from ecguq.run.plan import ONLY
from ecguq.run.start import warm_up
from ecguq.study.load import find_study


def run_study(given: str, flags: list[str], slurm: bool = False) -> None:
    """Exits with Snakemake's status."""
    gc.set_threshold(500_000)  # there is no garbage among its modules, and looking takes time
    if (
        sys.platform == "linux"
        and not slurm
        and re.fullmatch(r"((-c|--cores)\W*\w+)?", " ".join(flags))
    ):
        warm_up()  # a plain local run will want it, and it can load while Snakemake does
    from snakemake.cli import main
    from snakemake.logging import logger

    os.environ[ONLY] = str(find_study(given))
    # As flags, since Snakemake would announce the profile, or take that of another workflow here.
    always = yaml.safe_load((WORKFLOW / "profiles/default/config.yaml").read_bytes())
    options = [
        "--workflow-profile",
        "none",
        "--nocolor",
        *(f"--{flag}" if value is True else f"--{flag}={value}" for flag, value in always.items()),
    ]
    flags = ["--profile", str(WORKFLOW / "profiles/slurm"), *flags] if slurm else flags
    # A later --cores wins, and a profile brings its own.
    options += [] if any(flag.startswith("--profile") for flag in flags) else ["--cores", "all"]
    if not flags:
        withheld.everything = True
        logger.addFilter(withheld)
        atexit.register(lambda: say(*withheld.failure()))
    main([*options, "--snakefile", str(ROOT / "Snakefile"), *flags])
