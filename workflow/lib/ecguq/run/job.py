"""What every script shares: reading, writing, and ending with a sentence, not a traceback."""

import gc
import hashlib
import json
import logging
import resource
import sys
import traceback
import warnings
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from time import perf_counter
from types import TracebackType
from typing import TYPE_CHECKING, Any

from ecguq.formats.atomic import write_text
from ecguq.ledger import Ledger
from ecguq.run.messages import explain, say
from ecguq.run.warm import hand_over
from ecguq.types import Settings

if TYPE_CHECKING:
    import xarray as xr

# Scripts import this module first. The libraries that follow make many objects and no garbage.
hand_over()
gc.disable()


class Job:
    """Its log is a JSON record of its time, memory, warnings and error, and of what it wrote."""

    def __init__(self, snakemake: Any) -> None:
        self.input, self.output = snakemake.input, snakemake.output
        self.wildcards, self.params, self.threads = (
            snakemake.wildcards,
            snakemake.params,
            snakemake.threads,
        )
        self.study: Settings = json.loads(snakemake.params.study)
        self.name = f"{self.wildcards.case}: {snakemake.rule.replace('_', ' ')}".rstrip(
            "0123456789 "
        )
        self._log = Path(snakemake.log[0])
        # Not from the stage's settings, or accepting a warning would repeat the solves.
        self._ledger = Ledger(snakemake.config["accepted"][self.wildcards.case])
        self._closing = ExitStack()
        self._written: Settings = {"settings": snakemake.params.study}
        self._origin = snakemake.config["origins"][self.wildcards.case]

    def __enter__(self) -> "Job":
        self._started = perf_counter()
        gc.freeze()
        gc.enable()
        handler, progress = logging.StreamHandler(), logging.getLogger("ecguq")
        handler.setFormatter(logging.Formatter("ecguq: %(message)s"))
        progress.handlers, progress.propagate = [handler], False
        progress.setLevel(logging.INFO)
        warnings.showwarning = self._warn
        self._closing.enter_context(self._ledger.opened())
        return self

    def __exit__(self, _: Any, error: BaseException | None, trace: TracebackType | None) -> None:
        self._closing.close()
        seconds = perf_counter() - self._started
        record = {"seconds": seconds, "peak_mb": _peak_mb(), "warnings": self._ledger.standing}
        if error is None:
            try:
                self._written["bytes"] = {path: Path(path).stat().st_size for path in self.output}
                write_text(self._log, json.dumps(record | self._written, indent=1))
            except OSError as failure:
                error = failure
            else:
                say(f"{self.name} ({record['seconds']:.1f} s)")
                return
        sentence = (
            explain(error, self._origin) or f"{self.name} failed with {error!r}. See {self._log}."
        )
        say(f"error: {sentence}")
        with suppress(OSError):
            details = {"error": sentence, "traceback": traceback.format_exception(error)}
            write_text(self._log, json.dumps(record | details, indent=1))
        sys.exit(1)

    def has(self, stage: str) -> bool:
        return bool(self.input.get(stage))

    def read(self, stage: str) -> "xr.Dataset":
        return self.read_all(stage)[0]

    def read_all(self, name: str) -> "list[xr.Dataset]":
        # xarray is slow to import, and the job that binds the report needs none.
        from ecguq.formats.netcdf import read

        paths = self.input[name]
        datasets = [read(path) for path in ([paths] if isinstance(paths, str) else paths)]
        for dataset in datasets:
            self._ledger.inherit(dataset.attrs)
        return datasets

    def write(self, result: "xr.Dataset | Iterable[xr.Dataset]") -> None:
        from xarray import Dataset

        from ecguq.formats.netcdf import write

        # Of the content alone: the file's bytes hold the job's time too.
        digest = hashlib.sha256(json.dumps(self.study).encode())

        def digested(block: Dataset) -> Dataset:
            digest.update(repr(block.attrs).encode())
            for name, array in block.variables.items():
                values = array.values
                digest.update(repr((name, array.sizes, array.dtype, array.attrs)).encode())
                text = values.dtype == object
                digest.update(repr(values.tolist()).encode() if text else values.ravel().data)
            return block

        def closing() -> Settings:
            return {"seconds": perf_counter() - self._started, **self._ledger.attributes()}

        blocks = digested(result) if isinstance(result, Dataset) else map(digested, result)
        write(blocks, self.output[0], self.study, closing)
        self._written["digest"] = digest.hexdigest()

    def _warn(self, message: Any, *_: Any, **__: Any) -> None:
        self._ledger.note(str(message))  # other libraries' warnings too
        say(f"warning: {message}")


def _peak_mb() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak // (2**20 if sys.platform == "darwin" else 2**10)
