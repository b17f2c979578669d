"""Solved lead fields, which give the ECG of any beat."""

from __future__ import annotations  # or `help()` spells out all that ArrayLike stands for

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ecguq.activation.conduction import Conduction
from ecguq.activation.template import ActionPotential
from ecguq.anatomy.ventricles import described
from ecguq.errors import InputError, require_type
from ecguq.forward import ForwardModel
from ecguq.ledger import Ledger, accepted_in, listed_in
from ecguq.plausibility.beat import check_velocity
from ecguq.source.arrays import ArraySources, excitation_from_arrays
from ecguq.source.named import Named, maps_of
from ecguq.source.nodes import Nodes
from ecguq.storage.netcdf import join, read_whole, stamp, variable, write
from ecguq.types import Floats, Ints


class LeadFields:
    """The solved forward model of one anatomy, which gives the ECG of any beat with no new solve.

    Get one from `solve_lead_fields` or `open_lead_fields`. `beat` makes a beat by name, and
    `activation` turns pacing sites into an activation map. `nominal` turns a beat, a map or
    voltages into the ECG with every electrode in place, and `moments` adds its mean and spread
    under each placement of the study. Several threads may use one at once.

    Parameters
    ----------
    dataset : xarray.Dataset
        The contents of a `lead_fields.nc`.

    Examples
    --------
    >>> import ecguq
    >>> fields = ecguq.solve_lead_fields("torso")
    >>> fields
    <LeadFields: ... solves on a 3-D mesh of ... nodes, by modes>
      heart:       ... nodes, with fibres and depth
      electrodes:  RA, LA, LL, V1, V2, V3, V4, V5, V6
      leads:       I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6
      placements:  careful, routine
      uncertain:   conductivities, heart_position
      mesh error:  estimated
      warnings:    none
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        require_type("dataset", dataset, xr.Dataset, "a Dataset, or call `open_lead_fields`")
        self._dataset, self._model = dataset, ForwardModel.from_dataset(dataset)

    def __repr__(self) -> str:
        stored, model, heart = self._dataset, self._model, self._model.heart
        has = (
            ["fibres"] * bool(heart.fibres.any()) + ["depth"] * ("depth" in heart.fields)
            if heart
            else []
        )
        rows = {
            "heart": f"{len(self.heart_nodes):,} nodes" + f", with {' and '.join(has)}" * bool(has),
            **{f"{kind}s": _listed(stored[kind]) for kind in ("electrode", "lead", "placement")},
            "uncertain": _listed(stored.cause) if "cause" in stored else "placement alone",
            "mesh error": "estimated" if len(model.error_fields) else "not estimated",
            "warnings": len(json.loads(stored.attrs.get("warnings", "[]"))) or "none",
        }
        mesh = f"{stored.dimension}-D mesh of {model.body_nodes:,} nodes"
        title = f"<LeadFields: {len(model.lead_fields)} solves on a {mesh}, by {stored.method}>"
        return "\n".join([title, *(f"  {name + ':':13}{text}" for name, text in rows.items())])

    @property
    def heart_nodes(self) -> Ints:
        """The numbers of the heart's nodes, counted from 0 in the mesh file's order.

        They are an ascending array of shape (node,). `activation` gives a time for each of them.

        Examples
        --------
        >>> import ecguq
        >>> fields = ecguq.solve_lead_fields("torso")
        >>> len(fields.heart_nodes) < fields.mesh_nodes
        True
        """
        return self._dataset.heart_node.values[: self._model.coupling.nodes]

    @property
    def heart_points(self) -> Floats:
        """The positions of `heart_nodes` in cm, as an array of shape (node, axis).

        The axes are the mesh's. In the built-in torsos, x points forward, y to the patient's left,
        and z to the head.

        Examples
        --------
        >>> import ecguq
        >>> fields = ecguq.solve_lead_fields("torso")
        >>> lowest = fields.heart_points[:, 2].argmin()
        >>> fired = fields.activation([[*fields.heart_points[lowest], 0]], velocity=60)
        >>> bool(fired.argmin() == lowest)
        True
        """
        return self._conduction.heart.points.copy()

    @property
    def mesh_nodes(self) -> int:
        """The number of nodes in the mesh file, before any refinement or added torso.

        Values that are given for so many nodes are read at `heart_nodes`.

        Examples
        --------
        >>> import numpy as np, ecguq
        >>> fields = ecguq.solve_lead_fields("torso")
        >>> at_rest = np.full((1, fields.mesh_nodes), -85.0)
        >>> float(abs(fields.nominal(time=[0], voltage=at_rest)).max().round(3))
        0.0
        """
        return int(self._dataset.mesh_nodes)

    def activation(
        self,
        sites: ArrayLike,
        velocity: ArrayLike,
        *,
        endocardial_velocity: float | None = None,
        eikonal: str = "marching",
        accept: Collection[str] = (),
    ) -> Floats:
        """Solve the eikonal equation for fronts from some sites, and return the activation map.

        The map is the one that the lead fields' study would have with these `source.sites`, so it
        follows that study's `accuracy`. The first call prepares the heart's geometry, and later
        calls reuse it.

        Parameters
        ----------
        sites : array_like, shape (site, 4)
            For each site its x, y and z in cm, whatever the mesh's unit, and the time in ms at
            which it fires. In 2-D, z is 0 or left out. A site within 1 cm of the muscle starts at
            the nearest point of it.
        velocity : float or pair of float
            The conduction velocity in cm/s, or that along and that across the fibres.
        endocardial_velocity : float, optional
            The velocity in cm/s of a fast sheet on the endocardium, which stands for the Purkinje
            network. The sheet lies where the depth in the wall is 0: the mesh's node array that
            the study's `source.depth` names.
        eikonal : {"marching", "first-order"}
            The solver. "first-order" is at least nine times as fast, but on cells of 5 mm it makes
            the ECG wrong by 20 to 40 %.
        accept : collection of str
            The names of warnings that are intended, such as "velocity".

        Returns
        -------
        numpy.ndarray, shape (node,)
            The time in ms at which each of `heart_nodes` fires; infinite where no front arrives.

        Raises
        ------
        InputError
            If a site is far from the heart, or the heart lacks the fibres or depth that are needed.

        Examples
        --------
        >>> import ecguq
        >>> fields = ecguq.solve_lead_fields("torso")
        >>> plain = fields.activation([[3, 5, 4, 10]], velocity=[60, 30])
        >>> fast = fields.activation([[3, 5, 4, 10]], [60, 30], endocardial_velocity=150)
        >>> plain.shape == fields.heart_nodes.shape, bool(fast.max() < plain.max())
        (True, True)
        """
        given = sites, velocity, endocardial_velocity, eikonal
        excitation = excitation_from_arrays(self._model.muscle, *given, self._accuracy)
        fired = self._conduction(excitation)
        with self._ledger(accept):
            check_velocity(vars(excitation), fired, None)
        return fired

    def activation_error(
        self,
        sites: ArrayLike,
        velocity: ArrayLike,
        *,
        endocardial_velocity: float | None = None,
        eikonal: str = "marching",
    ) -> Floats:
        """Estimate the error of the map that `activation` gives for the same arguments.

        The estimate solves on finer lattices, and takes up to ten times as long as the map.

        Parameters
        ----------
        sites : array_like, shape (site, 4)
            For each site its x, y and z in cm, and the time in ms at which it fires.
        velocity : float or pair of float
            The conduction velocity in cm/s, or that along and that across the fibres.
        endocardial_velocity : float, optional
            The velocity in cm/s of a fast sheet on the endocardium.
        eikonal : {"marching", "first-order"}
            The solver whose map is judged.

        Returns
        -------
        numpy.ndarray, shape (node,)
            At each of `heart_nodes`, the map's time less that of a converged map, in ms. Give it
            to `moments` to learn what it does to the ECG.

        Examples
        --------
        >>> import numpy as np, ecguq
        >>> fields, paced = ecguq.solve_lead_fields("torso"), ([[3, 5, 4, 10]], [60, 30])
        >>> fired, error = fields.activation(*paced), fields.activation_error(*paced)
        >>> time = np.arange(0, 300, 2)
        >>> ecg = fields.moments(time=time, activation=fired, activation_error=error)
        >>> bool(np.linalg.norm(ecg.ecg_activation_error) < 0.03 * np.linalg.norm(ecg.ecg_nominal))
        True
        """
        given = sites, velocity, endocardial_velocity, eikonal
        excitation = excitation_from_arrays(self._model.muscle, *given, self._accuracy)
        return self._conduction.with_error(excitation)[1]

    def beat(self, source: str | Mapping[str, Any], *, accept: Collection[str] = ()) -> xr.Dataset:
        """Return the maps of a beat by name, or of one that a study's section `source` describes.

        Give the result to `nominal` or `moments` as their `beat`. Its maps may be changed first,
        unless they are an ensemble's.

        Parameters
        ----------
        source : str or dict
            "sinus", "lbbb", "rbbb" or "rv-paced"; or the keys of a study's `source`, with `beat` or
            `sites` among them. Positions are in cm whatever the mesh's unit, or in coordinates.
        accept : collection of str
            The names of warnings that are intended, such as "velocity".

        Returns
        -------
        xarray.Dataset
            The variables of `source.nc`, for each of `heart_nodes`: `activation`, its
            `activation_error` and any `repolarisation` in ms, and where regions differ in them,
            `rest` and `plateau` in mV.

        Raises
        ------
        InputError
            If a key is wrong, or the beat needs two ventricles and the heart is not that.

        Examples
        --------
        >>> import ecguq
        >>> fields = ecguq.solve_lead_fields("torso")
        >>> normal = fields.beat("sinus")
        >>> slow = fields.beat({"beat": "sinus", "velocity": [50, 20]})
        >>> bool(normal.activation.max() < slow.activation.max())
        True
        >>> dict(fields.nominal(beat=slow).sizes)
        {'lead': 12, 'time': 601}
        """
        with self._ledger(accept) as ledger:
            maps = maps_of(source, self._conduction, self._accuracy, with_error=True)
        return maps.assign_attrs(ledger.attributes())

    def ventricles(self, *, accept: Collection[str] = ()) -> xr.Dataset:
        """Return the heart's surfaces and ventricular coordinates, as `ventricles.vtu` has them.

        Parameters
        ----------
        accept : collection of str
            The names of warnings that are intended, such as "ventricles".

        Returns
        -------
        xarray.Dataset
            For each of `heart_nodes`, `surface`, `transmural`, `apicobasal`, `rotational` and
            `ventricle`. The `long_name` of each says what its values mean.

        Raises
        ------
        InputError
            If the heart is not two ventricles.

        Examples
        --------
        >>> import ecguq
        >>> fields = ecguq.solve_lead_fields("torso")
        >>> apex = fields.heart_points[fields.ventricles().apicobasal.values.argmin()]
        >>> bool(apex[2] < fields.heart_points[:, 2].mean())
        True
        """
        with self._ledger(accept):
            return described(self._model.muscle, "LeadFields.ventricles")

    def nominal(
        self,
        *,
        beat: str | Mapping[str, Any] | xr.Dataset | None = None,
        time: ArrayLike | None = None,
        voltage: ArrayLike | None = None,
        activation: ArrayLike | None = None,
        repolarisation: ArrayLike | None = None,
        action_potential: ActionPotential | None = None,
        front: str = "integrated",
        accept: Collection[str] = (),
    ) -> xr.DataArray:
        """Return a source's ECG with every electrode at its given position.

        It is the `ecg_nominal` of `moments`, at a fraction of the cost.

        Parameters
        ----------
        beat : str, dict or xarray.Dataset, optional
            A beat's name or settings, as `LeadFields.beat` takes them, or the maps that it
            returned. It stands in place of `voltage`, or of `activation` with its template.
        time : array_like, shape (time,)
            Rising times in ms. With `beat` they are optional, and by default 0 to 600 ms.
        voltage : array_like, shape (time, node), optional
            The transmembrane voltage in mV, at all nodes of the mesh or at `heart_nodes`. A
            memory-mapped array is read in blocks. Give either this or `activation`.
        activation : array_like, shape (node,), optional
            The time in ms at which each node fires, for all nodes of the mesh or for
            `heart_nodes`. −1, NaN, infinity or a mask stands for tissue that never fires.
        repolarisation : array_like, shape (node,), optional
            The time in ms at which each node repolarises. It is not a duration: give
            `activation + duration`. Without it the tissue stays at its plateau, and the ECG has no
            T wave. A node with −1, NaN, infinity or a mask stays there too.
        action_potential : ActionPotential, optional
            The template that turns those times into voltages; by default `ActionPotential()`.
        front : {"integrated", "nodal"}
            Whether the template is integrated within the cells, or sampled at their nodes. That
            is faster, but leaves a ripple where the front is thinner than a cell.
        accept : collection of str
            The names of warnings that are intended, such as "mesh-error". Each warning gives its
            name.

        Returns
        -------
        xarray.DataArray, dimensions (lead, time)
            The ECG in mV.

        Examples
        --------
        >>> import numpy as np, ecguq
        >>> fields = ecguq.solve_lead_fields("torso")
        >>> fired = fields.activation([[3, 5, 4, 10]], velocity=[60, 30])
        >>> ecg = fields.nominal(time=np.arange(0, 300, 2), activation=fired)
        >>> dict(ecg.sizes), ecg.units
        ({'lead': 12, 'time': 150}, 'mV')
        """
        with self._ledger(accept, beat) as ledger:
            given = voltage, activation, repolarisation, action_potential
            if beat is None:
                source = self._sources(time, *given, self._front(front))
            else:
                source = self._sources.of_maps(self._maps(beat, given, False), time, front)
            ecg = self._model.predict(source)
        return xr.DataArray(
            variable("lead time", ecg, "mV", "ECG as placed"),
            {"lead": self._dataset.lead, "time": variable("time", source.time, "ms", "time")},
            name="ecg_nominal",
        ).assign_attrs(ledger.attributes())

    def moments(
        self,
        *,
        beat: str | Mapping[str, Any] | xr.Dataset | None = None,
        time: ArrayLike | None = None,
        voltage: ArrayLike | None = None,
        activation: ArrayLike | None = None,
        repolarisation: ArrayLike | None = None,
        action_potential: ActionPotential | None = None,
        front: str = "integrated",
        activation_error: ArrayLike | None = None,
        accept: Collection[str] = (),
    ) -> xr.Dataset:
        """Return a source's ECG, with its mean and spread under each placement of the electrodes.

        Parameters
        ----------
        beat : str, dict or xarray.Dataset, optional
            A beat's name or settings, as `LeadFields.beat` takes them, or the maps that it
            returned. It stands in place of `voltage`, or of `activation` with its template.
        time : array_like, shape (time,)
            Rising times in ms. With `beat` they are optional, and by default 0 to 600 ms.
        voltage : array_like, shape (time, node), optional
            The transmembrane voltage in mV, at all nodes of the mesh or at `heart_nodes`. A
            memory-mapped array is read in blocks. Give either this or `activation`.
        activation : array_like, shape (node,), optional
            The time in ms at which each node fires, for all nodes of the mesh or for
            `heart_nodes`. −1, NaN, infinity or a mask stands for tissue that never fires.
        repolarisation : array_like, shape (node,), optional
            The time in ms at which each node repolarises. It is not a duration: give
            `activation + duration`. Without it the tissue stays at its plateau, and the ECG has no
            T wave. A node with −1, NaN, infinity or a mask stays there too.
        action_potential : ActionPotential, optional
            The template that turns those times into voltages; by default `ActionPotential()`.
        front : {"integrated", "nodal"}
            Whether the template is integrated within the cells, or sampled at their nodes. That
            is faster, but leaves a ripple where the front is thinner than a cell.
        activation_error : array_like, shape (node,), optional
            The error of `activation` in ms, as the method of this name gives it. The result then
            has `ecg_activation_error`. Each action potential is taken to keep its duration.
        accept : collection of str
            The names of warnings that are intended, such as "mesh-error". Each warning gives its
            name.

        Returns
        -------
        xarray.Dataset
            The variables of `ecg.nc`, as `compute_ecg` lists them.

        Examples
        --------
        >>> import numpy as np, ecguq
        >>> fields = ecguq.solve_lead_fields("torso")
        >>> fired = fields.activation([[3, 5, 4, 10]], velocity=[60, 30])
        >>> time = np.arange(0, 600, 4)
        >>> ecg = fields.moments(time=time, activation=fired, repolarisation=fired + 250)
        >>> widest = ecg.ecg_std.sel(lead="V2").max("time")
        >>> bool(widest.sel(placement="careful") < widest.sel(placement="routine"))
        True
        """
        with self._ledger(accept, beat) as ledger:
            given = voltage, activation, repolarisation, action_potential
            if beat is None:
                source = self._sources(time, *given, self._front(front))
            else:
                maps = self._maps(beat, (*given, activation_error), True)
                source = self._sources.of_maps(maps, time, front)
                activation_error = maps.get("activation_error")
            converged = self._sources.converged(source, activation_error)
            ecg = join(self._model.moments(source, converged))
        return stamp(ecg, json.loads(self._dataset.settings)).assign_attrs(ledger.attributes())

    def transfer_matrix(self, placement: str | None = None) -> xr.DataArray:
        """Return the matrix that turns the transmembrane voltage at the nodes into the ECG.

        Its rows sum to zero, since a uniform voltage gives no ECG.

        Parameters
        ----------
        placement : str, optional
            The placement whose mean ECG it is to give. By default it gives the nominal one.

        Returns
        -------
        xarray.DataArray, dimensions (lead, node)
            The mV in each lead for 1 mV at each of `heart_nodes`, which are its coordinate `node`.

        Examples
        --------
        >>> import numpy as np, ecguq
        >>> fields = ecguq.solve_lead_fields("torso")
        >>> voltage = np.where(fields.heart_points[:, 2] > 2, 30.0, -85.0)
        >>> ecg = fields.nominal(time=[0], voltage=[voltage])
        >>> np.allclose(fields.transfer_matrix().values @ voltage, ecg[:, 0], atol=1e-3)
        True
        """
        weights = self._model.weights
        chosen = weights.nominal if placement is None else weights.mean[self._placement(placement)]
        matrix = variable("lead node", self._model.matrix(chosen), "1", "transfer matrix")
        return xr.DataArray(matrix, self._axes(self._dataset.lead), name="transfer_matrix")

    def transfer_modes(self, placement: str, leads: Collection[str] | None = None) -> xr.DataArray:
        """Return the modes of the transfer matrix: a factor of its covariance under a placement.

        Times the voltages they are `ecg_mode`. So the random matrix has the mean
        `transfer_matrix(placement)`, and each mode adds to it with an uncorrelated weight of
        variance 1. With `method: cholesky` that holds for each lead alone.

        Parameters
        ----------
        placement : str
            The name of one of the study's placements.
        leads : collection of str, optional
            The leads that are wanted, by default all. A whole map's modes may not fit in memory.

        Returns
        -------
        xarray.DataArray, dimensions (mode, lead, node)
            The mV in each lead for 1 mV at each of `heart_nodes`.

        Examples
        --------
        >>> import numpy as np, ecguq
        >>> fields = ecguq.solve_lead_fields("torso")
        >>> voltage = np.where(fields.heart_points[:, 2] > 2, 30.0, -85.0)
        >>> std = np.linalg.norm(fields.transfer_modes("routine", ["V2"]).values @ voltage)
        >>> ecg = fields.moments(time=[0], voltage=[voltage]).sel(placement="routine", lead="V2")
        >>> np.allclose(std, ecg.ecg_std, rtol=1e-3)
        True
        """
        known = self._dataset.lead.values.tolist()
        wanted = known if leads is None else listed_in(leads)
        if unknown := [lead for lead in wanted if lead not in known]:
            raise InputError(
                f"leads: there is no '{unknown[0]}'. Use {_listed(self._dataset.lead)}."
            )
        rows = list(map(known.index, wanted))
        weights = self._model.weights.of_modes(self._placement(placement), rows)
        modes = variable("mode lead node", self._model.matrix(weights), "1", "transfer's mode")
        return xr.DataArray(modes, self._axes(self._dataset.lead[rows]), name="transfer_modes")

    def save(self, path: str | Path) -> None:
        """Write the lead fields to a NetCDF file, which `open_lead_fields` reads.

        Parameters
        ----------
        path : str or Path
            The file. Its folder is made if need be, and an existing file is replaced.

        Examples
        --------
        >>> import os, ecguq
        >>> ecguq.solve_lead_fields("torso").save("fields.nc")
        >>> os.path.isfile("fields.nc")
        True
        """
        write(self._dataset, path, json.loads(self._dataset.settings))

    @contextmanager
    def _ledger(self, accept: Collection[str], beat: object = None) -> Iterator[Ledger]:
        """Collect one call's warnings, after those that came with the lead fields and any maps."""
        stored = [own.attrs for own in (self._dataset, beat) if isinstance(own, xr.Dataset)]
        accepted = [name for own in stored for name in accepted_in(own)]
        with Ledger(listed_in(accept) + accepted).opened() as ledger:
            for own in stored:
                ledger.inherit(own)
            yield ledger

    def _maps(self, beat: Named | xr.Dataset, others: tuple, with_error: bool) -> xr.Dataset:
        """Return the maps of the argument `beat`, which leaves no room for the `others`."""
        if any(other is not None for other in others):
            raise InputError("beat: has its own maps and template. Give no other beside it.")
        if isinstance(beat, xr.Dataset):
            return beat
        return maps_of(beat, self._conduction, self._accuracy, with_error)

    def _placement(self, name: str) -> int:
        if name not in (known := self._dataset.placement.values.tolist()):
            raise InputError(f"placement: is {name!r}. Name one of {', '.join(known)}.")
        return known.index(name)

    def _axes(self, leads: xr.DataArray) -> dict[str, xr.Variable]:
        nodes = variable("node", self.heart_nodes, "1", "its number in the mesh, from 0")
        return {"lead": leads.variable, "node": nodes}

    @property
    def _accuracy(self) -> float | None:
        return json.loads(self._dataset.settings).get("accuracy")

    def _front(self, asked: str) -> str:
        return "nodal" if asked == "integrated" and not self._model.integrates_fronts else asked

    @cached_property
    def _sources(self) -> ArraySources:
        graph, onto = self._model.solved_heart.intracellular, self._model.prolongation
        graph = graph if onto is None else csr_array(onto.T @ graph @ onto)
        return ArraySources(Nodes(self.heart_nodes, self.mesh_nodes), graph)

    @cached_property
    def _conduction(self) -> Conduction:
        return Conduction(self._model.muscle)


def open_lead_fields(path: str | Path) -> LeadFields:
    """Read lead fields that `ecguq run` or `LeadFields.save` wrote, in this or an older release.

    Parameters
    ----------
    path : str or Path
        The file, such as "results/<study>/lead_fields.nc". It is read whole, and then closed.

    Returns
    -------
    LeadFields

    Raises
    ------
    InputError
        If the file is missing or damaged, holds no lead fields, or is from a newer release.

    Examples
    --------
    >>> import ecguq
    >>> ecguq.solve_lead_fields("torso").save("fields.nc")
    >>> ecguq.open_lead_fields("fields.nc")
    <LeadFields: ... solves on a 3-D mesh of ... nodes, by modes>...
    """
    if "lead_field" not in (dataset := read_whole(path)):
        raise InputError(f"{path}: holds no lead fields. Name a study's lead_fields.nc.")
    return LeadFields(dataset)


def _listed(names: xr.DataArray, most: int = 12) -> str:
    more = f" and {len(names) - most} more" * (len(names) > most)
    return ", ".join(map(str, names.values[:most])) + more
