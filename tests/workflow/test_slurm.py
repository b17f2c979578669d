"""Runs on a real Slurm: `tests/slurm.sh envs/run pytest -m slow tests/workflow/test_slurm.py`."""

import os
import signal
import subprocess

import pytest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not os.environ.get("ECGUQ_TEST_SLURM"), reason="needs the Slurm that tests/slurm.sh starts"
    ),
]
# This Slurm has no accounting daemon, and nobody else to disturb by asking often.
SLURM = ["--slurm", "--slurm-status-command", "squeue", "--seconds-between-status-checks", "1"]
SLURM += ["--slurm-init-seconds-before-status-checks", "1"]
NAME, FOLDER = "côté $PATH", "my $HOME"


def queue(site, states="all"):
    """The id, rule, minutes and memory of each job that came from the site."""
    fields = "--format=%Z|%i|%k|%l|%m"
    listing = subprocess.check_output(["squeue", "-h", f"--states={states}", fields], text=True)
    rows = (line.split("|") for line in listing.splitlines())
    return [
        (int(job), comment.removeprefix("rule_").split("_wildcards")[0], time, memory)
        for folder, job, comment, time, memory in rows
        if folder == str(site.folder)
    ]


def test_the_paper_equals_a_local_run(new_site):
    local, cluster = new_site("paper"), new_site("paper", FOLDER)
    assert cluster.run(*SLURM) == local.run()
    cluster.assert_same(local, "ecg", "forward", "monte_carlo", "two_time", "sweep")
    rules = [rule for _, rule, *_ in queue(cluster)]
    assert rules.count("draw_batch") == 2 and any("cholesky" in rule for rule in rules)
    assert not {"write_report", "gather_batches", "correlate_loads"} & set(rules)
    assert len(queue(cluster, "completed")) == len(rules)
    assert not cluster.planned()


def test_a_sweep_in_shares_survives_faults_and_equals_a_local_run(new_site):
    sweep = {"variations": {"slow": {"source.velocity": [50, 20]}}}
    local = new_site().write({"sweep": sweep})
    site = new_site(NAME, FOLDER).write({"sweep": sweep, "jobs": 2})
    local.run(f"results/{local.name}/sweep.nc")
    flags = [f"results/{NAME}/sweep.nc", *SLURM]

    def active(rule):
        return [job for job in queue(site, "running") if job[1] == rule]

    # A cancelled job is tried again with twice the resources. Then the run itself is killed.
    with site.started(site.ecguq(*flags)) as process:
        [first] = site.wait(lambda: active("make_mesh"), process)
        subprocess.run(["scancel", str(first[0])], check=True)
        [second] = site.wait(lambda: set(active("make_mesh")) - {first}, process)
        subprocess.run(["scontrol", "suspend", str(second[0])], check=True)
        os.killpg(process.pid, signal.SIGKILL)
    assert int(second[3].rstrip("M")) == pytest.approx(2 * int(first[3].rstrip("M")), abs=1)
    assert int(second[2].split(":")[0]) > int(first[2].split(":")[0])

    # The next run cancels what that one left. With no retries, a cancelled job ends it.
    command = site.ecguq(*flags, "--retries", "0")
    with site.started(command) as process:
        cancelled = site.wait(lambda: active("solve_lead_fields"), process)[0]
        subprocess.run(["scancel", str(cancelled[0])], check=True)
        output = process.communicate()[0]
    assert process.returncode == 1 and "Run again" in output, output
    assert set(queue(site, "cancelled")) == {first, second, cancelled}

    done = site.logs()
    done.pop("solve_lead_fields", None)  # cancelled, however far it got
    remade = site.run(*command[3:])
    assert sum("solve_share" in job for job in done) == 2 and not remade & done.keys()
    site.assert_same(local, "ecg", "variations/slow/ecg", "sweep")


def test_a_failed_job_keeps_the_last_good_ecg(new_site):
    site = new_site(NAME, FOLDER).write()
    site.run(f"results/{NAME}/ecg.nc")
    good = (site.results / "ecg.nc").read_bytes()
    fault = "def study_moments(*_):\n    raise RuntimeError"
    with site.edited("workflow/lib/ecguq/ecg/moments.py", fault):
        status, output = site.call(site.ecguq(*SLURM, "--retries", "0", "--until", "compute_ecg"))
    assert status == 1 and "compute ecg failed" in output, output
    assert (site.results / "ecg.nc").read_bytes() == good


def test_a_name_that_cannot_reach_a_job_is_refused(new_site):
    site = new_site("a,b", FOLDER).write()
    status, output = site.call(site.ecguq(*SLURM))
    assert status == 1 and "Rename it" in output and not queue(site)
