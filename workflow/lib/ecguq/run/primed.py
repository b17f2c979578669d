"""Importing this does, once for all forks, what each library does at its first use."""

import xarray as xr
from numba.core.registry import cpu_target

cpu_target.target_context.refresh()  # lists numba's own functions
xr.backends.list_engines()  # looks through every installed package
xr.DataArray([0], {"x": [0]}).chunks  # noqa: B018  # and so does this
