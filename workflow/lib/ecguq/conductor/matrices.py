"""The two matrices of the forward bidomain model, K u = −K_i Vm."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import xarray as xr
from scipy.sparse import csr_array

from ecguq.anatomy.body import Body
from ecguq.anatomy.tissues import SURROUND, Tensors, Tissues, pair
from ecguq.conductor.elements import Elements
from ecguq.conductor.free_space import FreeSpace
from ecguq.conductor.solvers import MatrixSolver, make_solver
from ecguq.geometry.curve import in_cache_order
from ecguq.geometry.mesh import nodes_of
from ecguq.storage.netcdf import pack, unpack, variable
from ecguq.study.sections import SolverSettings, StudySettings, TissueSettings
from ecguq.types import Floats, Ints


@dataclass(frozen=True)
class Conductor:
    """The body as a volume conductor: its stiffness matrices, and K_i also cell by cell."""

    bulk: csr_array  # K, on all nodes
    intracellular: csr_array  # K_i, on the heart's nodes
    heart_elements: Elements  # in the order of `in_cache_order`
    heart_nodes: Ints
    dimension: int
    fingerprint: str
    own_nodes: int  # how many of the mesh's nodes a user's values are for
    prolongation: csr_array | None = None  # from the heart as given to the refined one
    free_space: FreeSpace | None = None  # takes the place of K where there is no torso

    @classmethod
    def assemble(
        cls, body: Body, tissues: dict[str, TissueSettings], threads: int = 1
    ) -> "Conductor":
        # Imported here, so that the jobs which only read the matrices start sooner.
        from ecguq.conductor.assembly import elements

        mesh = in_cache_order(body.mesh)
        assigned = Tissues(mesh, tissues)
        heart, free_space, prolongation = assigned.heart, None, None
        if mesh.in_free_space:
            listed = (t.get("conductivity") for t in tissues.values() if "torso" in t["tags"])
            conductivity = float(pair(next(listed, None) or SURROUND["torso"])[0])
            free_space = FreeSpace(mesh.points, heart.nodes, nodes_of(body.skin), conductivity)
        if mesh.prolongation is not None:
            given = heart.nodes[heart.nodes < mesh.given_nodes]
            prolongation = mesh.prolongation[heart.nodes][:, given]

        def summed(points: Floats, cells: Ints, tensors: Tensors) -> tuple[csr_array, Elements]:
            parts = elements(points, cells, tensors, threads)
            return parts.matrix(len(points)), parts

        with ThreadPoolExecutor(min(threads, 2)) as pool:
            (bulk, _), (intracellular, heart_elements) = pool.map(
                summed,
                (mesh.points, heart.points),
                (mesh.cells, heart.cells),
                (assigned.bulk, assigned.intracellular),
            )
        return cls(
            bulk,
            intracellular,
            heart_elements.in_single(),
            heart.nodes,
            mesh.dimension,
            body.fingerprint,
            mesh.own_nodes,
            prolongation,
            free_space,
        )

    def solver(
        self, settings: SolverSettings, threads: int = 1, scale: float = 0
    ) -> FreeSpace | MatrixSolver:
        return self.free_space or make_solver(
            self.bulk, self.dimension, settings, threads, scale=scale
        )

    def heart_dataset(self) -> xr.Dataset:
        """Return the part that a source needs, which saved lead fields carry with them."""
        arrays = pack("intracellular", self.intracellular, self._units, "intracellular matrix K_i")
        if self.prolongation is not None:
            arrays |= pack("from_given", self.prolongation, "1", "from the heart before refinement")
        return xr.Dataset(
            arrays | self.heart_elements.pack("heart", self._units),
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
            dataset["planes"] = variable("plane_node", free.planes, "1", "around the electrodes")
            dataset["free_space"] = variable("", free.conductivity, "mS/cm", "its conductivity")
        return dataset

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> "Conductor":
        nodes, free = dataset.heart_node.values, None
        if "free_space" in dataset:
            conductivity = float(dataset.free_space)
            free = FreeSpace(dataset.points.values, nodes, dataset.planes.values, conductivity)
        return cls(
            unpack(dataset, "bulk"),
            unpack(dataset, "intracellular"),
            Elements.unpack(dataset, "heart"),
            nodes,
            int(dataset.dimension),
            dataset.mesh_fingerprint,
            int(dataset.mesh_nodes),
            unpack(dataset, "from_given") if "from_given" in dataset else None,
            free,
        )

    @property
    def _units(self) -> str:
        return "mS" if self.dimension == 3 else "mS/cm"


def assemble_conductor(body: Body, study: StudySettings, threads: int = 1) -> Conductor:
    """Return K and K_i for the study's tissues."""
    return Conductor.assemble(body, study["tissues"], threads)
