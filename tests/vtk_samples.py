"""Files that VTK itself writes."""

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid
from vtkmodules.vtkIOLegacy import vtkDataSetWriter
from vtkmodules.vtkIOXML import vtkXMLDataSetWriter

TETRA = 10


def named(name, values):
    array = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
    array.SetName(name)
    return array


def grid(points, cells=(), on_nodes=None, on_cells=None, types=TETRA):
    made, own = vtkUnstructuredGrid(), vtkPoints()
    own.SetData(named("Points", np.asarray(points, float)))
    made.SetPoints(own)
    for kind, cell in zip(np.broadcast_to(types, len(cells)).tolist(), cells):
        made.InsertNextCell(kind, len(cell), list(map(int, cell)))
    for data, arrays in ((made.GetPointData(), on_nodes), (made.GetCellData(), on_cells)):
        for name, values in (arrays or {}).items():
            data.AddArray(named(name, values))
    return made


def write(path, dataset, **options):
    """Each option calls the writer's Set method of that name."""
    writer = vtkDataSetWriter() if path.suffix == ".vtk" else vtkXMLDataSetWriter()
    writer.SetFileName(str(path))
    writer.SetInputData(dataset)
    for name, value in options.items():
        getattr(writer, f"Set{name}")(value)
    assert writer.Write()
    return path
