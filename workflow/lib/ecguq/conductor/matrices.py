"""The two matrices of the forward bidomain model, K u = −K_i Vm."""

from dataclasses import dataclass

import xarray as xr
from scipy.sparse import csr_array

from ecguq.anatomy.body import Body
from ecguq.anatomy.tissues import Tissues
from ecguq.formats.netcdf import pack, unpack, variable
from ecguq.study.sections import TissueSettings
from ecguq.types import Ints


@dataclass(frozen=True)
class Conductor:
    bulk: csr_array  # K, on all nodes
    intracellular: csr_array  # K_i, on the heart's nodes
    heart_nodes: Ints
    dimension: int
    fingerprint: str

    @classmethod
    def assemble(
        cls, body: Body, tissues: dict[str, TissueSettings], threads: int = 1
    ) -> "Conductor":
        # Imported here, so that the jobs which only read the matrices start sooner.
        from ecguq.conductor.assembly import stiffness

        mesh, assigned = body.mesh, Tissues(body.mesh, tissues)
        heart = assigned.heart
        return cls(
            stiffness(mesh.points, mesh.cells, assigned.bulk, threads),
            stiffness(heart.points, heart.cells, heart.intracellular, threads),
            heart.nodes,
            mesh.dimension,
            body.fingerprint,
        )

    def heart_dataset(self) -> xr.Dataset:
        """The part that a source needs, which saved lead fields carry with them."""
        return xr.Dataset(
            pack("intracellular", self.intracellular, self._units, "intracellular matrix K_i"),
            {"heart_node": variable("heart_node", self.heart_nodes, "1", "node in the mesh")},
            {
                "dimension": self.dimension,
                "mesh_nodes": self.bulk.shape[0],
                "mesh_fingerprint": self.fingerprint,
            },
        )

    def to_dataset(self) -> xr.Dataset:
        return self.heart_dataset().assign(pack("bulk", self.bulk, self._units, "bulk matrix K"))

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> "Conductor":
        return cls(
            unpack(dataset, "bulk"),
            unpack(dataset, "intracellular"),
            dataset.heart_node.values,
            int(dataset.dimension),
            dataset.mesh_fingerprint,
        )

    @property
    def _units(self) -> str:
        return "mS" if self.dimension == 3 else "mS/cm"
