"""How a rule runs its job: `python start.py LOG`, with the job's fields as JSON on standard input.

Most jobs take less time than importing the libraries does. So a local run on Linux keeps one
process that has loaded them, and each job is a fork of it. Elsewhere the job runs in this process.
"""

import gc
import json
import os
import signal
import socket
import struct
import subprocess
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from select import select
from threading import Thread
from typing import NoReturn

START = Path(__file__)
ADDRESS, RUN = "ECGUQ_WARM_ADDRESS", "ECGUQ_RUN"  # variables that a run's jobs inherit
# What the jobs need, in the order in which they do. A job may start before all is loaded.
PRELOADED = [
    *("ecguq.run.job", "xarray", "netCDF4", "scipy.sparse.csgraph", "numba", "scipy.spatial"),
    *("numba.np.arrayobj", "ecguq.anatomy.build", "ecguq.anatomy.from_file", "ecguq.run.primed"),
    "ecguq.pipeline.walk",
    *("ecguq.source.prepare", "ecguq.conductor.matrices", "ecguq.conductor.assembly"),
    *("ecguq.placement.quadrature", "ecguq.plausibility.model", "ecguq.lead_fields.build"),
    *("ecguq.forward", "ecguq.formats.recordings", "ecguq.report.paraview"),
    *("ecguq.report.chapter", "matplotlib.backends.backend_agg", "PIL.PngImagePlugin"),
    *("ecguq.report.chapters.setup", "ecguq.report.chapters.twelve", "ecguq.ecg.displaced"),
    *("matplotlib.backends.backend_svg", "ecguq.ecg.measures", "ecguq.activation.eikonal"),
    *("ecguq.lead_fields.refinement", "ecguq.transfer.front", "ecguq.report.chapters.clinical"),
]


@cache
def run_mark() -> str:
    """Mark all that this process starts from now on, so that it can be found if this one dies."""
    os.environ[RUN] = os.urandom(8).hex()
    return os.environ[RUN]


@cache
def warm_up() -> "subprocess.Popen[bytes]":
    """The process ends with its standard input, so it cannot outlive this one."""
    run_mark()
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind("")  # an unused name in the abstract namespace, which leaves no file
        listener.listen()
        os.environ[ADDRESS] = listener.getsockname().hex()
        command = [sys.executable, __file__, "--serve", str(listener.fileno())]
        # After each product, OpenBLAS's idle threads would spin on the core of the next job.
        variables = {"OPENBLAS_THREAD_TIMEOUT": "4", **os.environ}
        kept = [listener.fileno()]
        return subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=kept, env=variables)


def _start(fields: str, log: str) -> int:
    with socket.socket(socket.AF_UNIX) as server:
        if ADDRESS in os.environ and not server.connect_ex(bytes.fromhex(os.environ.pop(ADDRESS))):
            server.sendall(json.dumps([fields, log, dict(os.environ)]).encode() + b"\n")
            return server.recv(1) != b"0"
    return _run(fields, log)


def _run(fields: str, log: str) -> int:
    return import_module("ecguq.run.job").Job(**json.loads(fields)).run(Path(log))


def _serve(listener: socket.socket) -> NoReturn:
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        ready, _, _ = select([listener, sys.stdin], [], [], 0 if PRELOADED else None)
        if sys.stdin in ready:
            os._exit(0)
        if not ready:
            import_module(PRELOADED.pop(0))
            continue
        with listener.accept()[0] as client:
            peer = client.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
            if struct.unpack("iII", peer)[1] == os.getuid() and not os.fork():
                listener.close()
                _run_forked(client)


def _run_forked(client: socket.socket) -> NoReturn:
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    fields, log, environment = json.loads(client.makefile().readline())
    # If Snakemake ends the waiting client, its socket closes, and this fork ends too.
    Thread(target=lambda: os._exit(not client.recv(1)), daemon=True).start()
    os.environ.clear()
    os.environ.update(environment)
    import_module("threadpoolctl").threadpool_limits(int(environment["OMP_NUM_THREADS"]))
    client.sendall(b"%d" % _run(fields, log))
    os._exit(0)


if __name__ == "__main__":
    gc.disable()  # until the imports are done
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # This copy of ecguq in any environment, such as conda's, but none of the libraries beside it.
    sys.path.insert(0, str(Path(__file__).parents[2]))
    import_module("ecguq")
    sys.path.append(sys.path.pop(0))
    if sys.argv[1] == "--serve":
        _serve(socket.socket(fileno=int(sys.argv[2])))
    if sys.argv[1] == "--end":
        sys.exit(not import_module("ecguq.run.orphans").end_jobs(int(sys.argv[2]), sys.argv[3]))
    sys.exit(_start(sys.stdin.read(), sys.argv[1]))
