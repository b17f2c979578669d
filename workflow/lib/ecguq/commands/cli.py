"""The command line."""

import argparse
import io
import shlex
import sys
import warnings
from pathlib import Path

from ecguq.paths import STUDIES
from ecguq.run.messages import explain, say
from ecguq.version import __version__


def parser() -> argparse.ArgumentParser:
    shipped = ", ".join(sorted(path.stem for path in STUDIES.glob("*.yaml")))
    study = f"a study's YAML file, or a shipped study: {shipped}"
    main = argparse.ArgumentParser(
        prog="ecguq",
        description="Error bands on a simulated ECG, for electrodes that are not quite in place.",
        epilog="Try `ecguq run paper`. For your own files, use init, then check, then run. "
        "A command that cannot use its input says why, and ends with status 1.",
    )
    main.add_argument(
        "--version", action="version", version=f"ecguq {__version__}", help="print the version"
    )
    commands = main.add_subparsers(
        dest="command",
        required=True,
        metavar="COMMAND",
        help="run, check, init, example or compile",
    )

    run = commands.add_parser(
        "run",
        help="compute a study's ECG, bands and report",
        description="Compute a study's ECG, bands and report on all cores, and write them to "
        "results/<study>/ in the current folder. Several studies run side by side. A second run "
        "repeats only the stages that a change affects, and removes the results that the study "
        "no longer makes.",
        epilog="Further flags go to Snakemake. `--dry-run` lists the jobs without running them, "
        "and `--cores 4` limits the cores. After a run, `--report all.html` gathers the figures "
        "and tables with their captions in Snakemake's own report.",
        allow_abbrev=False,
    )
    run.add_argument("studies", metavar="STUDY", nargs="+", help=study)
    run.add_argument("--slurm", action="store_true", help="submit the jobs to a Slurm cluster")

    check = commands.add_parser(
        "check",
        help="check a study's inputs and draw its model, without solving",
        description="Read and check every input of a study, without solving. Print what was "
        "understood and the estimated cost of a run, and draw the body with its electrodes. "
        "Any ventricular coordinates get a second picture beside it.",
        epilog='The output ends with "No faults found" only if there is no warning.',
    )
    check.add_argument("study", metavar="STUDY", help=study)
    where = "a PNG, SVG or PDF file for the model's picture; by default results/<study>/check.png"
    check.add_argument("--picture", type=_picture, metavar="FILE", help=where)

    init = commands.add_parser(
        "init",
        help="write a commented study file for the files that you have",
        description="Find out what each of your files holds, and write a commented study file "
        "for them. Its lines marked EDIT are guesses to look over.",
    )
    kinds = (
        "in any order: a mesh, a segmentation or closed surfaces, and any files of fibres, "
        "electrodes, voltages, activation or repolarisation times, and a recorded ECG"
    )
    init.add_argument("files", metavar="FILE", type=Path, nargs="+", help=kinds)
    where = "the study file to write; by default <mesh>.yaml in the current folder"
    init.add_argument("-o", "--output", type=Path, metavar="FILE", help=where)

    example = commands.add_parser(
        "example",
        help="write a mesh of two bare ventricles, to try init on",
        description="Write the built-in ventricles as a mesh in mm, with no labels, fibres or "
        "torso, as a user's own file might have them.",
    )
    example.add_argument("file", metavar="FILE", type=Path, help="the VTU file to write")
    commands.add_parser(
        "compile",
        help="compile the usual kernels now, so that no run waits for them",
        description="Compile the kernels that a usual 3-D study needs, and keep them for later "
        "runs. Use it once after an install: in a container's recipe, or on a cluster's node "
        "before a cohort. Without it, the first jobs compile what they need.",
    )
    return main


def _picture(name: str) -> Path:
    if Path(name).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise argparse.ArgumentTypeError(f"{name} is no picture. End it in .png, .svg or .pdf.")
    return Path(name)


def main(arguments: list[str] | None = None) -> int:
    options, flags = parser().parse_known_args(arguments)
    if flags and options.command != "run":
        parser().error(f"unrecognized arguments: {' '.join(flags)}")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            return _dispatch(options, flags)
    except KeyboardInterrupt:
        say("interrupted; run again to go on from there")
        return 130
    except Exception as error:
        if (sentence := explain(error)) is None:
            raise
        say(f"error: {sentence}")
        return 1


def _dispatch(options: argparse.Namespace, flags: list[str]) -> int:
    # Each command imports its own modules, so that --help answers at once.
    if options.command == "run":
        from ecguq.commands.run import run_studies

        run_studies(options.studies, flags, options.slurm)
    elif options.command == "check":
        from ecguq.commands.check import check_study
        from ecguq.run.folder import refuse_anothers
        from ecguq.run.plan import folder_name
        from ecguq.study.load import find_study

        folder = Path("results", folder_name(Path(options.study).stem))
        if not options.picture:
            refuse_anothers(folder, find_study(options.study))
        for line in check_study(options.study, options.picture or folder / "check.png"):
            print(line, flush=True)
    elif options.command == "compile":
        from ecguq.commands.compile import compile_kernels

        compile_kernels()
        print("The kernels are compiled.")
    elif options.command == "example":
        from ecguq.commands.example import write_example

        write_example(options.file)
        print(f"Wrote {options.file}. Start a study: ecguq init {shlex.quote(str(options.file))}")
    else:
        from ecguq.commands.init import write_starter

        path = write_starter(options.files[0], options.output, options.files[1:])
        print(f"Wrote {path}. Look over its EDIT lines, then: ecguq check {shlex.quote(str(path))}")
    return 0
