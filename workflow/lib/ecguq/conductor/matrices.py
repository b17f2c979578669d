"""The two matrices of the forward bidomain model, K u = −K_i Vm."""

from dataclasses import dataclass

import xarray as xr
from scipy.sparse import csr_array

from ecguq.anatomy.body import Body
from ecguq.anatomy.tissues import SURROUND, Tissues, pair
from ecguq.conductor.free_space import FreeSpace
from ecguq.conductor.solvers import Solver, make_solver
from ecguq.formats.netcdf import pack, unpack, variable
from ecguq.study.sections import SolverSettings, TissueSettings
from ecguq.types import Ints


@dataclass(frozen=True)
class Conductor:
    bulk: csr_array  # K, on all nodes
    intracellular: csr_array  # K_i, on the heart's nodes
    heart_nodes: Ints
    dimension: int
    fingerprint: str
    own_nodes: int  # those that a user's values are for
    free_space: FreeSpace | None = None  # which then takes the place of K

    @classmethod
    def assemble(
        cls, body: Body, tissues: dict[str, TissueSettings], threads: int = 1
    ) -> "Conductor":
        # Imported here, so that the jobs which only read the matrices start sooner.
        from ecguq.conductor.assembly import stiffness

        mesh, assigned = body.mesh, Tissues(body.mesh, tissues)
        heart, free_space = assigned.heart, None
        if mesh.in_free_space:
            listed = (t.get("conductivity") for t in tissues.values() if "torso" in t["tags"])
            conductivity = float(pair(next(listed, None) or SURROUND["torso"])[0])
            free_space = FreeSpace(mesh.points, heart.nodes, mesh.own_nodes, conductivity)
        return cls(
            stiffness(mesh.points, mesh.cells, assigned.bulk, threads),
            stiffness(heart.points, heart.cells, heart.intracellular, threads),
            heart.nodes,
            mesh.dimension,
            body.fingerprint,
            mesh.own_nodes,
            free_space,
        )

    def solver(self, settings: SolverSettings, threads: int = 1) -> Solver:
        return self.free_space or make_solver(self.bulk, self.dimension, settings, threads)

    def heart_dataset(self) -> xr.Dataset:
        """The part that a source needs, which saved lead fields carry with them."""
        return xr.Dataset(
            pack("intracellular", self.intracellular, self._units, "intracellular matrix K_i"),
            {"heart_node": variable("heart_node", self.heart_nodes, "1", "node in the mesh")},
            {
                "dimension": self.dimension,
                "mesh_nodes": self.own_nodes,
                "mesh_fingerprint": self.fingerprint,
            },
        )

    def to_dataset(self) -> xr.Dataset:
        dataset = self.heart_dataset().assign(pack("bulk", self.bulk, self._units, "bulk matrix K"))
        if free := self.free_space:
            dataset["points"] = variable("node axis", free.points, "cm", "node position")
            dataset["free_space"] = variable("", free.conductivity, "mS/cm", "its conductivity")
        return dataset

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> "Conductor":
        nodes, own, free = dataset.heart_node.values, int(dataset.mesh_nodes), None
        if "free_space" in dataset:
            free = FreeSpace(dataset.points.values, nodes, own, float(dataset.free_space))
        return cls(
            unpack(dataset, "bulk"),
            unpack(dataset, "intracellular"),
            nodes,
            int(dataset.dimension),
            dataset.mesh_fingerprint,
            own,
            free,
        )

    @property
    def _units(self) -> str:
        return "mS" if self.dimension == 3 else "mS/cm"
