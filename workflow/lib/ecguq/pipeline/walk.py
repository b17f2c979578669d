"""Running stages: one at a time for a job of the workflow, or in turn within one process."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from contextvars import copy_context
from importlib import import_module
from inspect import Parameter, signature
from pathlib import Path
from typing import Any, get_args

import xarray as xr

from ecguq.pipeline.stages import STAGES, Stage, inputs_of, leading_to, seen_by
from ecguq.progress import in_threads, serial_blas
from ecguq.storage.netcdf import join, read, stamp, write
from ecguq.study.sections import StudySettings


def load(function: str) -> Callable[..., Any]:
    """Import a function that the table of stages names."""
    module, _, name = function.rpartition(".")
    return getattr(import_module(f"ecguq.{module}"), name)


def call(stage: Stage, inputs: Mapping[str, Any], **context: Any) -> Any:
    """Run a stage's checks and then its function, which gets as much of `context` as it takes.

    Each input is converted to the type that the function declares for it.
    """
    function = load(stage.function)
    parameters = signature(function, eval_str=True).parameters
    arguments = {name: _as_declared(value, parameters.get(name)) for name, value in inputs.items()}
    for check in stage.checks:
        load(check)(arguments[stage.reads[0]], context["study"])
    return function(**arguments, **{name: context[name] for name in context.keys() & parameters})


def as_stored(result: Any) -> xr.Dataset | Iterator[xr.Dataset]:
    """Return a stage's result as the dataset, or stream of them, that its file holds."""
    return result if isinstance(result, xr.Dataset | Iterator) else result.to_dataset()


def _as_declared(value: Any, parameter: Parameter | None) -> Any:
    if parameter is None or isinstance(value, list):
        return value
    kind, *_ = get_args(parameter.annotation) or [parameter.annotation]  # X, or X | None
    if isinstance(value, kind):
        return value
    return as_stored(value) if kind is xr.Dataset else kind.from_dataset(as_stored(value))


class Pipeline:
    """One study's stages in this process. `pipeline["ecg"]` makes that stage and all before it."""

    def __init__(
        self, study: StudySettings, threads: int = 1, scratch: Path | None = None, **made: Any
    ) -> None:
        """`made` has results that stand in for their stages.

        With a folder `scratch`, a stream that a later stage reads goes to disk and not to memory.
        """
        self.study, self.made, self._threads, self._scratch = study, made, threads, scratch

    def __getitem__(self, name: str) -> Any:
        started: dict[str, Future[Any]] = {}
        with ExitStack() as meanwhile, ThreadPoolExecutor(1) as beside:
            for stage in leading_to(name, self.study, self.made):
                needed = inputs_of(stage, self.study).values()
                for other in [key for key, own in started.items() if own.done() or key in needed]:
                    self.made[other] = started.pop(other).result()
                if self._threads > 1 and stage != name and STAGES[stage].beside(self.study):
                    meanwhile.enter_context(serial_blas())
                    started[stage] = beside.submit(copy_context().run, self._make, stage, None)
                else:
                    self.made[stage] = self._make(stage, self._scratch if stage != name else None)
        return self.made[name]

    def check(self, name: str) -> None:
        """Run the checks of a stage that has not been made, and not the stage itself."""
        stage = STAGES[name]
        for check in stage.checks if name not in self.made else ():
            body = self[inputs_of(name, self.study)[stage.reads[0]]]
            load(check)(body, seen_by(name, self.study))

    def _make(self, name: str, scratch: Path | None) -> Any:
        stage, seen = STAGES[name], seen_by(name, self.study)
        if stage.inputs_of != "study":
            raise ValueError(f"{name} reads other variations, so only the workflow makes it")
        inputs = {key: self.made[other] for key, other in inputs_of(name, self.study).items()}
        context = {"study": seen, "threads": self._threads}
        if stage.parts:

            def part(number: int) -> xr.Dataset:
                return call(stage, inputs, **context, number=number)

            return list(in_threads(part, stage.parts(seen), f"the {name}", self._threads))
        result = call(stage, inputs, **context)
        if isinstance(result, Iterator) and scratch:
            write(result, scratch / f"{name}.nc", seen)
            return read(scratch / f"{name}.nc")
        result = join(result) if isinstance(result, Iterator) else result
        return stamp(result, seen) if isinstance(result, xr.Dataset) else result
