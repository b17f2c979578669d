"""Files as simulators and labs save them, by the format's own writer where there is one."""

import gzip
import re

import h5py
import hdf5storage
import numpy as np
import scipy.io
import xlsxwriter
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOParallel import vtkEnSightWriter

from mesh_samples import rows
from vtk_samples import grid, named, write

HEXAHEDRON = 12


def write_mat(path, variables, version="5"):
    if version == "7.3":
        hdf5storage.savemat(
            str(path), variables, store_python_metadata=False, truncate_existing=True
        )
    else:
        scipy.io.savemat(path, variables, do_compression=True)
    return path


def write_xlsx(path, sheets, corner=(0, 0)):
    with xlsxwriter.Workbook(path) as book:
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            for k, row in enumerate(table):
                sheet.write_row(corner[0] + k, corner[1], row)
            if name.startswith("hidden"):
                sheet.hide()
    return path


def write_tetgen(stem, points, cells, tags, first):
    def numbered(table):
        return "".join(f"{k} {rows([row])}" for k, row in enumerate(table, first)) + "# tetgen\n"

    head = f"# nodes\n{len(points)} {points.shape[1]} 0 1  # with markers\n\n"
    stem.with_suffix(".node").write_text(head + numbered(np.c_[points, np.ones(len(points))]))
    head = f"{len(cells)} {cells.shape[1]} 1\n"
    stem.with_suffix(".ele").write_text(head + numbered(np.c_[cells + first, tags]))
    return stem.with_suffix(".ele")


def write_chaste(path, voltage, time, clock="Data_Unlimited"):
    with h5py.File(path, "w") as file:
        file["Data"], file[clock] = np.stack([0 * voltage, voltage], axis=2), time
        file["Data"].attrs["Variable Details"] = np.array([b"Phi_e(mV)", b"V(mV)"], "S100")
        file["Data"].attrs["IsDataComplete"] = [1]
        file[clock].attrs["Unit"] = np.array([b"msecs"], "S100")
    return path


def write_igb_gz(path, voltage, step, kind="float"):
    header = f"x:{voltage.shape[1]} t:{len(voltage)} type:{kind} inc_t:{step}"
    path.write_bytes(gzip.compress(header.encode().ljust(1023) + b"\f" + voltage.tobytes(), 1))
    return path


def write_pvd(path, entries):
    """They are a time, a part and a file."""
    lines = [
        f'<DataSet timestep="{t}" part="{part}" file="{file.name}"/>' for t, part, file in entries
    ]
    body = "\n".join(lines)
    path.write_text(f'<VTKFile type="Collection"><Collection>{body}</Collection></VTKFile>')
    return path


def write_pieces(path, pieces):
    """VTK's parallel writer needs a process for each piece, so only the pieces are its own."""
    suffix = path.suffix.replace(".p", ".")
    files = [write(path.with_name(f"{path.stem}_{k}{suffix}"), p) for k, p in enumerate(pieces)]
    kind = "PUnstructuredGrid" if suffix == ".vtu" else "PPolyData"
    body = "".join(f'<Piece Source="{file.name}"/>' for file in files)
    path.write_text(f'<VTKFile type="{kind}"><{kind}>{body}</{kind}></VTKFile>')
    return path


def part(points, cells, chosen, on_nodes=None, on_cells=None, **options):
    """Some of a mesh's cells, with nodes of their own."""
    nodes, own = np.unique(cells[chosen], return_inverse=True)
    on_nodes = {name: values[nodes] for name, values in (on_nodes or {}).items()}
    on_cells = {name: values[chosen] for name, values in (on_cells or {}).items()}
    return grid(points[nodes], own.reshape(-1, cells.shape[1]), on_nodes, on_cells, **options)


def write_case(stem, grids, times):
    writer = vtkEnSightWriter()
    writer.GlobalWarningDisplayOff()
    writer.SetFileName(f"{stem}.case")
    for step, each in enumerate(grids):
        writer.SetInputData(each)
        writer.SetTimeStep(step)
        writer.Write()
    writer.WriteCaseFile(len(grids))
    writer.GlobalWarningDisplayOn()
    case = stem.with_name(f"{stem.name}.0.case")  # its times count the steps
    case.write_text(re.sub(r"(?s)(time values:).*", rf"\1\n{rows([times])}", case.read_text()))
    return case


def image(shape, origin, spacing, on_points=None, on_cells=None):
    """The arrays are indexed by x, y and z."""
    made = vtkImageData()
    made.SetDimensions(*shape)
    made.SetOrigin(*origin)
    made.SetSpacing(*spacing)
    for data, arrays in ((made.GetPointData(), on_points), (made.GetCellData(), on_cells)):
        for name, values in (arrays or {}).items():
            data.AddArray(named(name, values.swapaxes(0, 2).reshape(-1, *values.shape[3:])))
    return made
