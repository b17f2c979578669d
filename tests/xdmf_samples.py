"""XDMF by hand, with its arrays in the text."""

import numpy as np

from mesh_samples import rows


def item(values):
    values = np.asarray(values)
    kind = 'NumberType="Int"' if values.dtype.kind == "i" else 'Precision="8"'
    shape = " ".join(map(str, values.shape))
    return f'<DataItem Dimensions="{shape}" {kind}>{rows([values.ravel()])}</DataItem>'


def topology(cells, kind="Tetrahedron", more=""):
    return f'<Topology TopologyType="{kind}" {more}>{item(cells)}</Topology>'


def geometry(points):
    return f"<Geometry>{item(points)}</Geometry>"


def attribute(name, values, centre="Node"):
    return f'<Attribute Name="{name}" Center="{centre}">{item(values)}</Attribute>'


def grid(*parts, collection=None):
    kind = f' GridType="Collection" CollectionType="{collection}"' if collection else ""
    return f"<Grid{kind}>{''.join(parts)}</Grid>"


def series(times, steps):
    """Each step is a grid."""
    timed = (step.replace(">", f'><Time Value="{t}"/>', 1) for t, step in zip(times, steps))
    return grid(*timed, collection="Temporal")


def write(path, *grids):
    path.write_text(f"<Xdmf><Domain>{''.join(grids)}</Domain></Xdmf>")
    return path
