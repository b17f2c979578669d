"""The nominal leads by torchcor, from the files of `peer.py`. It runs in its own environment."""

import json
import sys
from pathlib import Path

import numpy as np
import torch
from torchcor.ecg import LeadField

settings = json.loads(sys.argv[1])
torch.set_num_threads(settings["threads"])
field = LeadField("torso", "heart", torch.device("cpu"), torch.float32)
for tissue in settings["tissues"].values():
    if "conductivity" in tissue:
        field.add_torso_conductivity(tissue["tags"], tissue["conductivity"])
    else:
        field.add_heart_conductivity(
            tissue["tags"], *tissue["intracellular"], *tissue["extracellular"]
        )
field.build()
field.load_electrodes("electrodes.vtx")
field.precompute_all(a_tol=0.0, r_tol=settings["tolerance"])
voltage = np.fromfile(settings["voltage"], "<f4", offset=1024).reshape(-1, len(field.heart_nodes))
leads = field.compute_12lead(torch.from_numpy(voltage))
Path("torchcor.json").write_text(json.dumps({name: v.tolist() for name, v in leads.items()}))
