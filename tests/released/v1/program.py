"""Each public name, argument and flag of version 1, as a user wrote them. Never edit this.

It runs in a copy of this folder, with release 80ac4fb as with every later one.
"""

import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import xarray as xr

import ecguq


def close(ours, theirs, share=1e-4):
    assert float(abs(ours - theirs).max()) <= share * float(abs(theirs).max())


def command(*arguments):
    program = Path(sys.executable).with_name("ecguq")
    return subprocess.run([program, *arguments], check=True, capture_output=True, text=True).stdout


stored = xr.load_dataset("ecg.nc")
time, shape = stored.time.values, ecguq.ActionPotential(-85, 30, upstroke=4, downstroke=25)
computed = ecguq.compute_ecg("study.yaml", threads=1)
assert set(stored.variables) <= set(computed.variables)
close(computed.ecg_std, stored.ecg_std, 0.05)  # another Gmsh may make another mesh

ecguq.solve_lead_fields("study.yaml", threads=1).save("solved.nc")
for fields in map(ecguq.open_lead_fields, ["lead_fields.nc", "solved.nc"]):
    assert isinstance(fields, ecguq.LeadFields) and fields.mesh_nodes > len(fields.heart_nodes)

fields, fires = ecguq.open_lead_fields(path="lead_fields.nc"), np.loadtxt("activation.txt")
voltage = -85 + 115 * (1 + np.tanh((time[:, None] - fires) / 4)) / 2
by_voltage = fields.moments(time=time, voltage=voltage)
for name in stored.data_vars:
    close(by_voltage[name].fillna(0) * 1.0, stored[name].fillna(0) * 1.0)
later = fields.moments(
    time=time, activation=fires + 8, repolarisation=fires + 900, action_potential=shape
)
close(later.ecg_mean.values[..., 1:], stored.ecg_mean.values[..., :-1], 0.1)

moved = ecguq.displaced_ecg(ecg=stored, displacements={"V1": 1.0}, placement="habit")
assert (moved != stored.ecg_nominal).any("time").sum() == 1
scores = [
    ecguq.log_likelihood(ecg=model, measured=moved, noise=0.02, placement="habit")
    for model in (stored, later)
]
assert scores[0] > scores[1]
assert ecguq.clinical_measures(ecg=stored, qrs=(0, 160)).sokolow_lyon.min() > 0
assert ecguq.split_variance(members=[stored, later]).variance_between.max() > 0

assert issubclass(ecguq.InputWarning, UserWarning)
assert issubclass(ecguq.ConvergenceError, RuntimeError)
assert issubclass(ecguq.InputError, ValueError)
try:
    fields.moments(time=time, activation=fires[1:])
    raise AssertionError("too few values were taken")
except ecguq.InputError:
    pass

assert ecguq.__version__ in command("--version")
assert "--slurm" in command("run", "--help")
assert "No faults found" in command("check", "study.yaml")
command("run", "study.yaml", "--dry-run", "--cores", "1")
square = meshio.Mesh([[0, 0], [9, 0], [0, 9], [9, 9.0]], [("triangle", [[0, 1, 2], [1, 3, 2]])])
square.write("square.vtu")
for flag, name in (("-o", "first.yaml"), ("--output", "second.yaml")):
    command("init", "square.vtu", flag, name)
    assert "square.vtu" in Path(name).read_text()
