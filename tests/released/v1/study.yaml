title: Twelve leads on a small ring
anatomy:
  ring:
    heart_size: 0.5
    chest_size: 2
    landmarks: {RA: 45, LA: 135, LL: 270, V1: 150, V2: 165, V3: 180, V4: 195, V5: 210, V6: 225}
tissues:
  torso: {tags: [torso], conductivity: 2}
  heart: {tags: [heart], intracellular: [3, 0.3], extracellular: [3, 1.2]}
  blood: {tags: [blood], conductivity: 6}
electrodes:
  positions: {RA: RA, LA: LA, LL: LL, V1: V1, V2: V2, V3: V3, V4: V4, V5: V5, V6: V6}
leads: standard-12
placements:
  habit:
    distribution: gaussian
    std: 0
    groups: [{electrodes: [V1, V2], std: 0.5, bias: 0.5, shared_std: 0.5}]
source:
  sites: [{position: [-2, 2], time: 20}]
  velocity: [65, 26]
  action_potential: {upstroke: 4}
time: {start: 0, stop: 160, step: 8}
