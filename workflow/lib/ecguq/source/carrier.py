"""The mesh that carries a source, and the maps of times on it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from scipy.sparse import csr_array

from ecguq.errors import InputError
from ecguq.formats.fields import read_field
from ecguq.formats.meshes.gmsh import NUMBER
from ecguq.formats.variables import ACTIVATION, REPOLARISATION
from ecguq.geometry.mesh import Mesh
from ecguq.geometry.neighbours import edges_in_cells
from ecguq.plausibility.beat import checked_times
from ecguq.plausibility.order import stencils
from ecguq.source.cells import on_cells
from ecguq.source.nodes import Nodes
from ecguq.study.sections import SourceSettings
from ecguq.types import Floats, Ints


@dataclass(frozen=True)
class Carrier:
    mesh: Mesh
    nodes: Nodes
    cells: Ints  # numbered within `nodes`

    @cached_property
    def stencils(self) -> dict[str, csr_array]:
        return stencils(edges_in_cells(self.cells), len(self.nodes.numbers), self.cells)

    def times(
        self, source: SourceSettings, key: Literal["activation", "repolarisation"], stop: float
    ) -> Floats:
        """Of activation or repolarisation, from a file or an array of the mesh."""
        given, nodes = source[key], self.nodes
        if given in self.mesh.node_values:
            name, values = f"source.{key}", self.mesh.node_values[given][nodes.numbers]
        elif Path(given).is_absolute():
            quantity, variable = (
                (ACTIVATION, source.get("variable"))
                if key == "activation"
                else (REPOLARISATION, source.get("repolarisation_variable"))
            )
            name, counts = given, (nodes.total, len(nodes.numbers))
            values, points, numbers, cells = read_field(given, quantity, variable, counts)
            if cells is not None:
                return on_cells(cells, nodes, self.cells, name).times(values, name, stop)
            if points is not None:
                values = values[nodes.by_position(points, name)]
            elif numbers is not None:
                values = values[nodes.by_number(numbers, name, self.mesh.node_values.get(NUMBER))]
            else:
                values = values[nodes.by_order(len(values), name)]
        else:
            raise InputError(
                f"source.{key}: '{given}' is neither a file nor a node array of the mesh, which "
                f"has {', '.join(self.mesh.node_values) or 'none'}. Correct the name. For an array "
                f"on cells, give the mesh's file as source.{key}."
            )
        return checked_times(name, values, stop, edges_in_cells(self.cells), self.stencils)
