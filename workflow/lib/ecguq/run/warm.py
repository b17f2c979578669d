"""Local jobs as forks of one process that has loaded the libraries, which outlast most jobs.

Snakemake starts each script as usual. The script's first import hands it over and waits for its
status. Where there is no such process, as on a cluster or outside Linux, the script just runs on.
"""

import gc
import json
import os
import runpy
import signal
import socket
import struct
import subprocess
import sys
from importlib import import_module
from select import select
from threading import Thread
from typing import NoReturn

ADDRESS = "ECGUQ_WARM_ADDRESS"
LIBRARIES = [
    *("xarray", "netCDF4", "scipy.sparse.linalg", "scipy.sparse.csgraph", "snakemake.script"),
    *("numba", "numba.np.arrayobj", "numba.np.linalg", "scipy.spatial", "skfem", "pyamg"),
    *("matplotlib.figure", "matplotlib.backends.backend_agg", "jinja2", "meshio"),
]


def start() -> "subprocess.Popen[bytes] | None":
    """The process ends with its standard input, so it cannot outlive this one."""
    if sys.platform != "linux":
        return None
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind("")  # an unused name in the abstract namespace, which leaves no file
        listener.listen()
        command = [sys.executable, "-m", __name__, str(listener.fileno())]
        process = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])
        os.environ[ADDRESS] = listener.getsockname().hex()
    return process


def hand_over() -> None:
    """Does not return if a fork ran the script."""
    if ADDRESS not in os.environ:
        return
    with socket.socket(socket.AF_UNIX) as connection:
        if connection.connect_ex(bytes.fromhex(os.environ.pop(ADDRESS))):
            return
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        connection.sendall(json.dumps([sys.argv[0], dict(os.environ)]).encode() + b"\n")
        os._exit(connection.recv(1) != b"0")


def _serve(listener: socket.socket) -> NoReturn:
    gc.disable()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    waiting = LIBRARIES.copy()
    while True:
        ready, _, _ = select([listener, sys.stdin], [], [], 0 if waiting else None)
        if sys.stdin in ready:
            os._exit(0)
        if ready:
            with listener.accept()[0] as connection:
                peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
                if struct.unpack("iII", peer)[1] == os.getuid() and not os.fork():
                    listener.close()
                    _run(connection)
        else:
            import_module(waiting.pop(0))


def _run(connection: socket.socket) -> NoReturn:
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    script, environment = json.loads(connection.makefile().readline())
    # If Snakemake ends the waiting script, its socket closes, and this fork ends too.
    Thread(target=lambda: os._exit(not connection.recv(1)), daemon=True).start()
    os.environ.clear()
    os.environ.update(environment)
    threadpool_limits(int(environment["OMP_NUM_THREADS"]))
    runpy.run_path(script, run_name="__main__")
    connection.sendall(b"0")
    os._exit(0)


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
