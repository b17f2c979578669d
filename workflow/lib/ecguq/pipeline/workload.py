"""How long the heavy stages take on two cores, from a study's settings alone."""

import json
from collections import defaultdict
from functools import lru_cache
from math import pi, prod
from pathlib import Path

from ecguq.formats.companions import files_of
from ecguq.formats.limits import LIMITS
from ecguq.study.cells import cells_to_make, filling_size
from ecguq.study.files import megabytes, user_files
from ecguq.study.leads import MAPS
from ecguq.study.roles import with_roles
from ecguq.study.sections import AnatomySettings, StudySettings
from ecguq.units import CM_PER

# Seconds, and bytes, fitted to the shipped studies and the benchmarks.
MESHING, READING = 5e-5, 6e-6  # for a cell
SOLVE, FRAME, DRAW = 3e-7, 2e-9, 3e-8  # for a cell, a cell of the heart, an electrode's sample
STEP = {"monodomain": 1.6e-7, "bidomain": 6e-7}  # for a cell of the heart
REFINING, ACCURATE = 3e-5, 1500  # for a cell; the cells at an accuracy of 1
BEAT = {"marching": 2e-6, "heat": 2e-6, "first-order": 1e-6}  # for a cell of the heart
MAP, SCORE = 2e-5, 2e-5  # for such a cell, with the map's estimate; for a candidate and a trial
ATLAS, PARTICLE = 15, 0.2  # for the travel times between stations; for a particle of a run
PROBES, RUN_PROBES, MEMBERS = 16, 8, 24  # full beats in an atlas, a run and a usual ensemble
MUSCLE = 180  # cm³, in an adult's ventricles
DISK = 5e8  # bytes a second
IN_FILE = 40  # bytes for a cell

Estimate = tuple[str, float]  # the study key that governs a stage's time, and its seconds


class Workload:
    """The sizes of a study. Each method is the cost of one stage in the table `STAGES`."""

    def __init__(self, study: StudySettings) -> None:
        self._study, time = study, study.get("time")
        self.given_cells, self._heart, self.size_key = _cells(json.dumps(study["anatomy"]))
        self.recorded = 1e6 * megabytes(user_files({"voltage": study["source"].get("voltage")}))
        self._beat = BEAT[study["source"]["eikonal"]] * self._heart
        frames = self.recorded / max(self._heart, 1)  # a node has four bytes, and about four cells
        self._samples = (time["stop"] - time["start"]) / time["step"] + 1 if time else frames
        self._cells, self._key, self._refined = self.given_cells, self.size_key, 0.0
        if "accuracy" in study:  # the cells that it needs hardly depend on the given mesh
            needed = min(ACCURATE / study["accuracy"] ** 1.5, 6 * LIMITS["nodes to refine to"])
            self._refined = max(self._cells, needed)
        if self._refined > self._cells and "ring" not in study["anatomy"]:
            self._cells, self._key = self._refined, "accuracy"
        self._electrodes = len(with_roles(study).get("wired", []))
        if study["leads"] in MAPS:
            self._electrodes = len(study["electrodes"].get("positions", [])) or 200

    def negligible(self) -> Estimate:
        return self.size_key, 0

    def meshing(self) -> Estimate:
        return self._key, self._cells * (READING if self._key == "anatomy.mesh" else MESHING)

    def refining(self) -> Estimate:
        return "accuracy", REFINING * self._refined

    def solving(self) -> Estimate:
        loads, further = 10 * len(self._study["placements"]), self._derivatives()
        key = "uncertain" if further > loads else self._key
        return key, SOLVE * self._cells * self._electrodes * (loads + further)

    def _derivatives(self) -> float:
        """Count an electrode's solves for `uncertain`, which take about half the iterations."""
        uncertain = self._study.get("uncertain", {})
        solves = (len(self._study["tissues"]) + 4) * ("conductivities" in uncertain)
        return (solves + 3 * len(uncertain.get("heart_position", {}))) / 2

    def simulating(self) -> Estimate:
        source, time = self._study["source"], self._study.get("time")
        if "sites" in source:
            return self.size_key, MAP * self._heart + 2 * MEMBERS * self._beat * (
                "ensemble" in source
            )
        steps = time["stop"] / min(source["step"], time["step"]) if time else 0
        return "source.step", STEP.get(source.get("model", ""), 0) * self._heart * steps

    def streaming(self) -> Estimate:
        return "time.step", (FRAME * self._heart + 2e-3) * self._samples + self.recorded / DISK

    def solving_frames(self) -> Estimate:
        return "checks.every", SOLVE * self._cells * self._samples / self._study["checks"]["every"]

    def drawing(self) -> Estimate:
        checks = self._study["checks"]
        draws = checks["monte_carlo"]["draws"] * len(self._study["placements"])
        samples = self._electrodes * self._samples / checks["every"]
        return "checks.monte_carlo.draws", DRAW * draws * samples

    def tabulating(self) -> Estimate:
        return self.size_key, ATLAS + PROBES * self._beat

    def calibrating(self) -> Estimate:
        settings = self._study["calibrate"]
        search = PARTICLE * settings["particles"] + RUN_PROBES * self._beat
        members = 2.5 * self._beat * settings["members"]  # with the spare ones, and their ECGs
        key = "calibrate.particles" if search > members else "calibrate.members"
        return key, (settings["runs"] + 1) * (search + members)

    def pacing(self) -> Estimate:
        return "localise.trials", self._beat * self._study["localise"]["trials"]

    def searching(self) -> Estimate:
        """For trials, each candidate is a beat, and each probe is one on eight times the cells."""
        study, settings = self._study, self._study["localise"]
        trials = settings["trials"] * ("truth" in settings)
        per_cm = 1 / settings["spacing"]
        if ring := study["anatomy"].get("ring"):
            outer, inner = ring["outer_radius"] * per_cm, ring["inner_radius"] * per_cm
            candidates = min(self._heart / 2, pi * (outer * outer - inner * inner))  # ≤ the nodes
        else:  # half of them lie on the surface
            candidates = min(self._heart / 4, 2 * MUSCLE * prod([per_cm] * 3))
        beats = self._beat * ("truth" in settings) * (candidates + 1000)
        beats += ("measured" in study) * 3 * self.tabulating()[1]  # its runs take about twice that
        scores = SCORE * candidates * trials * len(study["placements"])
        return "localise.spacing" if beats > scores else "localise.trials", beats + scores


@lru_cache
def _cells(text: str) -> tuple[float, float, str]:
    """Return the cells of a body and of its heart, and the key that sets them, from JSON."""
    anatomy = json.loads(text)
    if "mesh" in anatomy:
        cells = sum(path.stat().st_size for path in files_of(anatomy["mesh"])) / IN_FILE
        around = cells_to_make(anatomy).get("anatomy.size", 0)
        key = "anatomy.size" if around * MESHING > cells * READING else "anatomy.mesh"
        return cells + around, cells if "surround" in anatomy else cells / 2, key
    parts = _filled(anatomy) if "surfaces" in anatomy else cells_to_make(anatomy)
    heart = sum(cells for key, cells in parts.items() if "heart" in key) or sum(parts.values()) / 2
    return sum(parts.values()), heart, max(parts, key=parts.__getitem__)


def _filled(anatomy: AnatomySettings) -> dict[str, float]:
    from ecguq.formats.meshes import read_mesh_file  # needs NumPy, which is slow to load

    parts = defaultdict[str, float](float, cells_to_make(anatomy))
    size = filling_size(anatomy)
    for name, path in anatomy["surfaces"].items():
        points, own = read_mesh_file(Path(path)).points, anatomy.get("sizes", {}).get(name)
        sides = (points.max(axis=0) - points.min(axis=0)) * CM_PER[anatomy["unit"]]
        parts["anatomy.sizes" if own else "anatomy.size"] += 4 * prod(sides / (own or size))
    return dict(parts)
