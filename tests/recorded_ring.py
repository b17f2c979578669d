"""A ring, and a recording from a finer one, for the tests that fit a beat."""

import numpy as np

import ecguq
from studies import ring_localise, save, settings

CENTRE = {
    "sites": [{"position": [-2, 2], "time": 30}, {"position": [-6.2, 3], "time": 40}],
    "velocity": [65, 30],
    "action_potential": {"upstroke": 2, "downstroke": 30, "duration": 260},
}
TRUTH = {
    "sites": [{"position": [-1.8, 2.8], "time": 26}, {"position": [-6.3, 2.2], "time": 47}],
    "velocity": [80, 33],
    "action_potential": {"upstroke": 2, "downstroke": 36, "duration": 220},
}
MOVES = {"V1": [1.8], "V2": [-1.5], "V3": [1.2]}
SMALL = {"runs": 2, "members": 3, "particles": 32, "ranges": {"position": 1.5}}


def ring(heart_size, changes=()):
    own = {"anatomy.ring.heart_size": heart_size, "anatomy.ring.chest_size": 5 * heart_size}
    own |= {"sweep": None, "localise": None, "source": CENTRE, "time": {"stop": 600, "step": 1}}
    own["placements.careful"] = {"distribution": "gaussian", "std": 0}
    return ring_localise(own | dict(changes))


class Heart:
    """A ring, and a recording of `TRUTH` from a finer one with three electrodes displaced."""

    def __init__(self, folder):
        self.folder, self.fields = folder, ecguq.solve_lead_fields(save(ring(0.2), folder))
        self.fine = ecguq.solve_lead_fields(save(ring(0.1), folder, "fine"))
        self.true_map = self.fields.beat(TRUTH).activation.values
        self.ecg = 1.2 * ecguq.displaced_ecg(self.fine.moments(beat=TRUTH), MOVES, "routine")
        self.beat = self.recorded(self.ecg)

    def recorded(self, ecg):
        noisy = ecg.values.T + 0.02 * np.random.default_rng(0).standard_normal(ecg.T.shape)
        header = ",".join(["time (ms)", *(f"{lead} (mV)" for lead in ecg.lead.values)])
        path = self.folder / "ecg.csv"
        np.savetxt(path, np.c_[ecg.time, noisy], "%.4f", ",", header=header, comments="")
        keys = {"onset": 25, "qrs_duration": 110, "duration": 450}
        self.measured = {"file": str(path), "shift": 25, **keys}
        return ecguq.read_beat(path, settings(ring(0.2), self.folder)["leads"], **keys)

    def calibrate(self, beat=None, **keys):
        beat, keys = self.beat if beat is None else beat, SMALL | {"shift": 25} | keys
        return ecguq.calibrate(self.fields, beat, CENTRE, **keys)
