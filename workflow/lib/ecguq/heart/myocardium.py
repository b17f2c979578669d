"""The heart muscle: its mesh, its fibres, and named fields on its nodes."""

import json
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ecguq.errors import InputError
from ecguq.geometry.mesh import Mesh, submesh
from ecguq.storage.netcdf import variable
from ecguq.types import Bools, Floats, Ints

if TYPE_CHECKING:
    from ecguq.geometry.locate import Locator
    from ecguq.heart.ventricles import Ventricles

# The fields that a myocardium may have from its mesh. Each is stored as muscle_<name>.
FIELDS = {
    "depth": "depth in the wall",
    "surface": "0 within the wall, 1 base, 2 epicardium, 3 left and 4 right endocardium",
    "transmural": "0 on the epicardium, 1 on the endocardium",
    "apicobasal": "0 at the apex, 1 at the base",
    "rotational": "0 at the posterior junction, 0.7 at the anterior one, 1 through the septum",
    "ventricle": "0 left, 1 right",
}


@dataclass(frozen=True)
class Myocardium:
    """The cells of a mesh that carry a transmembrane voltage, as a mesh of their own.

    Its cells keep their order, which decides the cell of a site that lies on several.
    """

    nodes: Ints  # each node's number in the mesh that it was cut from
    points: Floats  # (node, axis), cm
    cells: Ints  # (cell, corner)
    fibres: Floats  # (cell, axis), of unit length or zero
    fields: dict[str, Floats] = field(default_factory=dict)  # some of FIELDS, each (node,)
    tags: Ints | None = None  # (cell,); older lead fields have none
    groups: dict[str, list[int]] = field(default_factory=dict)  # the tags of each name or number
    found: dict[str, Floats] = field(default_factory=dict)  # fields of `ventricles`, found earlier

    @classmethod
    def of(cls, mesh: Mesh) -> "Myocardium":
        """Return all of a mesh's cells as a myocardium, without the nodes that none uses."""
        nodes, cells = submesh(mesh.cells)
        fibres = np.zeros((len(cells), mesh.dimension)) if mesh.fibres is None else mesh.fibres
        groups: dict[str, list[int]] = {}
        for tag in np.unique(mesh.tags).tolist():
            within = mesh.overlaps.get(tag, [tag])
            for name in [*within, *(name for name, n in mesh.tag_names.items() if n in within)]:
                groups.setdefault(str(name), []).append(tag)
        return cls(nodes, mesh.points[nodes], cells, fibres, {}, mesh.tags, groups)

    @cached_property
    def locator(self) -> "Locator":
        """A search for the nearest point of the muscle."""
        from ecguq.geometry.locate import Locator  # numba is slow to load

        return Locator(self.points, self.cells)

    @cached_property
    def ventricles(self) -> "Ventricles":
        """Its surfaces and coordinates. A muscle that is not two ventricles is refused."""
        from ecguq.heart.ventricles import Ventricles  # it compiles kernels

        own = {name: values for name, values in self.fields.items() if name != "depth"}
        return Ventricles(self.points, self.cells, own)

    def as_ventricles(self, needed_by: str) -> "Ventricles":
        """Return `ventricles`, with a refusal that names the key or argument `needed_by`."""
        from ecguq.heart.surfaces import NotVentricles

        try:
            return self.ventricles
        except NotVentricles as error:
            raise InputError(f"{needed_by}: {error}") from None

    def coordinate(self, name: str, needed_by: str) -> Floats:
        """Return one of the `ventricles`' fields. Finding them takes seconds, unless `found`."""
        return (self.found or self.as_ventricles(needed_by).fields)[name]

    def depth(self, needed_by: str) -> Floats:
        """Return the depth in the wall at each node: 0 on the endocardium, 1 on the epicardium.

        If there is none, the refusal names the key or argument `needed_by`.
        """
        if "depth" in self.fields:
            return self.fields["depth"]
        from ecguq.heart.surfaces import NotVentricles

        try:
            return (self.found or self.ventricles.fields)["depth"]
        except NotVentricles as error:
            raise InputError(
                f"{needed_by}: needs the depth in the wall, but the mesh has no node array of the "
                "name in source.depth, which is 'depth' by default. Nor is it two ventricles: "
                f"{error.found}. In the study, name an array that is 0 on the endocardium and 1 on "
                "the epicardium."
            ) from None

    def tagged(self, tags: list[int | str], key: str) -> Bools:
        """Mark the cells with these tags, and refuse a tag that the muscle does not have."""
        if self.tags is None:
            raise InputError(
                f"{key}: these lead fields were saved without the heart's tags. Renew them with "
                "`ecguq run` on their study, or with `solve_lead_fields`."
            )
        for tag in (tag for tag in tags if str(tag) not in self.groups):
            raise InputError(
                f"{key}: no cell of the heart has the tag {tag}. Use some of "
                f"{', '.join(self.groups)}, or list it in a tissue with `intracellular`."
            )
        return np.isin(self.tags, [own for tag in tags for own in self.groups[str(tag)]])

    def halved(self) -> "Myocardium":
        """Return the same muscle with every edge halved. The present nodes come first."""
        from ecguq.geometry.bisect import Bisection
        from ecguq.geometry.edges import edges_of

        ends, of_cell = edges_of(self.cells)
        bisection = Bisection(self.points, ends, of_cell, np.ones(len(ends), bool))
        (cells, parent), onto = bisection(self.cells), bisection.interpolation
        # The coordinates are found anew. A new node between two labels has the lower, as facets do.
        fields = {
            name: onto @ own
            if name == "depth"
            else np.minimum.reduceat(own[onto.indices], onto.indptr[:-1])
            for name, own in self.fields.items()
            if name in ("depth", "surface")
        }
        points, tags = onto @ self.points, None if self.tags is None else self.tags[parent]
        nodes = np.arange(len(points))
        return Myocardium(nodes, points, cells, self.fibres[parent], fields, tags, self.groups)

    def pack(self) -> dict[str, xr.Variable]:
        """Return the variables by which saved lead fields carry it."""
        tags = variable("muscle_cell", self.tags, "1", "its tag")
        tags.attrs["groups"] = json.dumps(self.groups)
        return {
            "muscle_tags": tags,
            "muscle_points": variable("muscle_node muscle_axis", self.points, "cm", "position"),
            "muscle_cells": variable("muscle_cell heart_corner", self.cells, "1", "its nodes"),
            "muscle_fibres": variable("muscle_cell muscle_axis", self.fibres, "1", "its fibre"),
        } | {
            f"muscle_{name}": variable("muscle_node", values, "1", FIELDS[name])
            for name, values in self.fields.items()
        }

    @classmethod
    def unpack(cls, lead_fields: xr.Dataset) -> "Myocardium":
        """Read the heart as it was given. Its nodes are the first of a refined heart's."""
        points, cells, fibres = (
            lead_fields[f"muscle_{name}"].values for name in ("points", "cells", "fibres")
        )
        stored = (name for name in FIELDS if f"muscle_{name}" in lead_fields)
        fields = {name: lead_fields[f"muscle_{name}"].values for name in stored}
        heart = cls(lead_fields.heart_node.values[: len(points)], points, cells, fibres, fields)
        if (tags := lead_fields.get("muscle_tags")) is None:
            return heart
        return replace(heart, tags=tags.values, groups=json.loads(tags.attrs["groups"]))
