title: Finding a pacing site despite misplaced electrodes
description: >-
  ECGs are simulated with displaced electrodes, and the pacing site is sought by maximum likelihood:
  once as if the electrodes were in place, and once with the covariance that placement causes.

anatomy:
  ring:
    heart_size: 0.05
    chest_size: 0.5
    landmarks: {VL: 135, VR: 45, VF: 270, V1: 180, V2: 160, V3: 205}

tissues:
  torso: {tags: [torso], conductivity: 2}
  heart: {tags: [heart], intracellular: [3, 0.3], extracellular: [3, 1.2]}
  blood: {tags: [blood], conductivity: 6}

electrodes:
  positions: {VL: VL, VR: VR, VF: VF, V1: V1, V2: V2, V3: V3}

leads:  # none is a sum of others, so that their noise can be independent
  I: {VL: 1, VR: -1}
  II: {VF: 1, VR: -1}
  V1: {V1: 1, VL: -1/3, VR: -1/3, VF: -1/3}
  V2: {V2: 1, VL: -1/3, VR: -1/3, VF: -1/3}
  V3: {V3: 1, VL: -1/3, VR: -1/3, VF: -1/3}

placements:
  careful: {distribution: gaussian, std: 0.5}
  routine: {distribution: gaussian, std: 1.5}

source:
  sites: [{position: [-2, 2], time: 1}]  # the trials move it
  velocity: [65, 26]
  action_potential: {upstroke: 1}

time: {start: 0, stop: 140, step: 2}

sweep:
  reference: search
  variations:
    truth: {anatomy.ring.heart_size: 0.035, anatomy.ring.chest_size: 0.35}

localise:
  truth: truth
  trials: 200
  noise: 0.2  # about 2 % of the largest lead
  spacing: 0.05
