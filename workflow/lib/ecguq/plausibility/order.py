"""Whether values that go by order are in the mesh's: on a heart, neighbours have like values."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array

from ecguq.geometry.mesh import nodes_of
from ecguq.geometry.neighbours import ROUGH, Edges, Roughness, sample, stencil
from ecguq.ledger import warn
from ecguq.types import Floats, Ints

OWN, FIRST_USE = "own_stencil", "first_use_stencil"
_REMEDY = "Save them with their coordinates, or name their mesh in source.mesh."


def stencils(edges: Edges, count: int, cells: Ints | None = None) -> dict[str, csr_array]:
    """For the mesh's order, and for that of VTK's filters: as the cells first use the nodes."""
    start, end = edges(sample(count))
    made = {OWN: stencil(start, end, count)}
    if cells is not None:
        first = np.empty(count, np.int64)
        first[cells.ravel()[::-1]] = np.arange(cells.size)[::-1]
        rank = first.argsort().argsort()
        made[FIRST_USE] = stencil(rank[start], rank[end], count)
    return made


def check_order(name: str, orders: Mapping[str, Roughness]) -> None:
    own = orders[OWN].value if orders else 0
    if FIRST_USE in orders and 0 < 1.5 * orders[FIRST_USE].value < own:
        warn(
            "node-order",
            f"{name}: its values are not in the order of the mesh's nodes: neighbours agree far "
            f"better in the order that a filter gives when it cuts the heart out. {_REMEDY}",
        )
    elif own > ROUGH:
        warn(
            "node-order",
            f"{name}: neighbouring nodes' values are hardly more alike than distant ones', so they "
            "are probably in another order than the mesh's nodes, as after a filter has cut the "
            f"heart out, or with time and node exchanged. {_REMEDY}",
        )


def check_turned(name: str, values: Floats, columns: Ints, own: csr_array) -> None:
    """Whether an array of (time, node) holds one node's history after another's.

    Its shape does not show that if it is square, or was saved as one long column. A history can
    look like a smooth front, so the frames must agree with their neighbours in time too.
    """

    def roughness(frames: Floats) -> float:
        used = np.ma.filled(frames.take(columns[nodes], axis=1).astype(float), 0)
        used[~(abs(used) < 1e6)] = 0  # refused as they stream past, if they are the heart's
        spread = abs(used - used.mean(axis=0)).mean()
        in_time = abs(np.diff(used, 2, axis=0)).mean() / 2 / spread if spread else 1
        return Roughness(own[:, nodes]).add(used).value + in_time

    nodes = nodes_of(own.indices)
    if len(values) > 2 and 1.5 * roughness(values.reshape(values.shape[::-1]).T) < roughness(
        values
    ):
        warn(
            "node-order",
            f"{name}: its values are in another order: they are far smoother when read as one "
            "node's history after another's. Transpose the array before it is saved, so that it is "
            "(time, node).",
        )


def may_be_turned(frames: int, nodes: int) -> bool:
    """It is read whole for that. In a larger one, turned values disagree with their neighbours."""
    return frames * nodes <= (2**24 if frames == nodes else 2**20)
