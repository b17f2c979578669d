from pathlib import Path

import numpy as np
import pytest

from ecguq.errors import InputError
from ecguq.formats.meshes.contents import Contents
from ecguq.formats.meshes.simplices import simplify
from ecguq.geometry.mesh import submesh
from ecguq.source.cells import on_cells
from ecguq.source.nodes import Nodes

# A strip of five rectangles, whose widths are 1, 3, 1, 1 and 1.
POINTS = np.array([[x, y] for x in (0.0, 1, 4, 5, 6, 7) for y in (0, 1)])
STRIP = Contents(POINTS, [("quad", 2 * np.arange(5)[:, None] + [0, 2, 3, 1])])


def times(values, heart=range(5), contents=STRIP):
    file = simplify(Path(), STRIP)
    numbers, cells = submesh(file.cells[np.isin(file.origin, heart)])
    found = on_cells(contents, Nodes(numbers, len(POINTS), POINTS[numbers]), cells, "a")
    return found.times(np.array(values, float), "a", stop=100)[::2].tolist()


def test_cells_count_by_their_size():
    assert times([10, 30, 50, 60, 70]) == pytest.approx([10, 25, 35, 55, 65, 70])


@pytest.mark.parametrize("never", [-1, np.nan, 9999])
def test_never_is_not_smeared_into_a_time(never):
    *fired, last = times([10, 30, 50, 60, never])
    assert fired == pytest.approx([10, 25, 35, 55, 60]) and last > 9000


def test_a_gap_whose_corners_are_all_on_the_heart_is_left_out():
    assert times([10, 30, 0, 60, 0], heart=[0, 1, 3]) == pytest.approx([10, 25, 30, 60, 60])


def test_cells_that_each_have_their_own_nodes():
    apart = Contents(POINTS[STRIP.blocks[0][1].ravel()], [("quad", np.arange(20).reshape(5, 4))])
    assert times([10, 30, 50, 60, 70], contents=apart) == pytest.approx([10, 25, 35, 55, 65, 70])


def test_cells_that_miss_a_part_of_the_heart_are_refused():
    fewer = Contents(POINTS, [("quad", STRIP.blocks[0][1][:4])])
    with pytest.raises(InputError, match=r"2 of the heart's nodes.*source\.mesh"):
        times([10, 30, 50, 60], contents=fewer)
