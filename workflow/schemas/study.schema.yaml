# The study file. A description doubles as the remedy in error messages, and as the manual's entry.
# After a change, generate.py writes the manual's tables and the sections' types.
$schema: https://json-schema.org/draft/2020-12/schema
description: A study needs anatomy, tissues, electrodes, leads, placements and source.
type: object
additionalProperties: false
required: [anatomy, tissues, electrodes, leads, placements, source]

$defs:
  positive: &positive {type: number, exclusiveMinimum: 0}
  text: &text {type: string, minLength: 1}
  path: &path {type: string, minLength: 1, format: path}
  path_or_array: &path_or_array {type: string, minLength: 1, format: path-or-array}
  name: &name {type: [string, integer], minLength: 1, format: name}
  names: &names {type: array, minItems: 1, items: *name}
  unit: &unit {type: string, format: unit}
  two: &two {type: array, minItems: 2, maxItems: 2, items: {type: number}}
  three: &three {type: array, minItems: 3, maxItems: 3, items: {type: number}}
  pair: &pair {type: [number, array], exclusiveMinimum: 0, minItems: 2, maxItems: 2, items: *positive}
  spread: &spread {type: [number, array], minimum: 0, minItems: 1, maxItems: 3, items: {type: number, minimum: 0}}
  position: &position {type: [array, string], minItems: 2, maxItems: 3, items: {type: number}}
  section: &section {type: object, additionalProperties: false}
  ventricle: &ventricle {enum: [left, right]}
  fraction: &fraction {type: number, minimum: 0, maximum: 1}
  place: &place
    <<: *position
    title: Coordinates
    type: [array, string, object]
    additionalProperties: false
    required: [ventricle, apicobasal, rotational]
    description: "Its x, y and z, a built-in model's landmark, or ventricular coordinates: {ventricle: left, apicobasal: 0.5, rotational: 0.85}."
    properties:
      ventricle: {<<: *ventricle, description: left or right.}
      apicobasal: {<<: *fraction, description: From 0 at the apex to 1 at the base.}
      rotational: {<<: *fraction, description: "From 0 at the posterior junction, through the free wall to 0.7 at the anterior one, and through the septum to 1."}
      transmural: {<<: *fraction, description: "From 0 on the epicardium to 1 on the endocardium, where the place is without this key."}
  sites: &sites
    type: array
    minItems: 1
    items:
      <<: *section
      title: Site
      required: [position]
      properties:
        position: *place
        time: {type: number, default: 0, description: "When it fires, in ms."}

properties:
  title: {<<: *text, description: The heading of the report.}
  description: {<<: *text, description: A paragraph that opens the report.}

  anatomy:
    <<: *section
    description: One of mesh, surfaces, ring and torso.
    properties:
      mesh: {<<: *path, description: "A mesh of the heart and torso, or with surround of the heart alone."}
      unit: {<<: *unit, description: "The unit of the mesh, and of every position in the study: um, mm, cm or m. Built-in models are in cm."}
      tags: {<<: *text, description: "The cell array of region tags, where more than one could be meant."}
      fibres:
        <<: *path_or_array
        title: Rule
        type: [string, object]
        additionalProperties: false
        required: [helix]
        description: "A cell or node array of fibre directions, or a file of them. Or a rule for two ventricles: {helix: [60, -60]}."
        properties:
          helix: {<<: *two, items: {type: number, minimum: -90, maximum: 90}, description: "The fibres' angle on the endocardium and the epicardium, from -90 to 90 degrees."}
      fibre_variable: {<<: *text, description: "The array of that file, where it holds several."}
      ventricles:
        <<: *section
        description: "The mesh's own node arrays of the ventricles' surfaces and coordinates. By default those of the usual names are taken, and the rest is found from the shape."
        properties:
          convention: {enum: [cobiveco, uvc, shape], description: "cobiveco or uvc, which the arrays follow; or shape, to use none of them."}
          surface: {<<: *text, description: "The array of labels: 1 base, 2 epicardium, 3 left and 4 right endocardium."}
          transmural: {<<: *text, description: "The array that is Cobiveco's tm, or UVC's ρ."}
          apicobasal: {<<: *text, description: "The array that is ab, or z."}
          rotational: {<<: *text, description: "The array that is rt. UVC's φ is not used."}
          ventricle: {<<: *text, description: "The array that is tv, or V."}
      up: {<<: *three, default: [0, 0, 1], description: "The direction toward the head, as three numbers."}
      surfaces:
        type: object
        minProperties: 1
        additionalProperties: *path
        description: Closed surfaces to fill, as name and file. Each name is a tag.
      surround:
        type: [string, object]
        pattern: ^(fitted|infinite)$
        minProperties: 1
        additionalProperties: *path
        description: "What lies around a mesh or surfaces of the heart alone: fitted, infinite, or closed surfaces with one file for each name: {torso: skin.stl, lungs: lungs.stl}."
      size: {<<: *positive, description: "The edge length with which surfaces are filled, in cm. With surround, that far from the heart, and by default 1.5 for an adult."}
      sizes: {type: object, additionalProperties: *positive, description: "Other edge lengths for named surfaces, in cm."}
      ring:
        <<: *section
        description: "The paper's 2-D model, with the tags torso (1), heart (2) and blood (3)."
        properties:
          torso_axes: {<<: *two, items: *positive, default: [10, 15], description: "The semi-axes of the torso, in cm."}
          heart_centre: {<<: *two, default: [-4, 2], description: "The centre of the ring, in cm."}
          inner_radius: {<<: *positive, default: 2, description: "The radius of the endocardium, in cm."}
          outer_radius: {<<: *positive, default: 3, description: "The radius of the epicardium, in cm."}
          heart_size: {<<: *pair, default: 0.04, description: "The edge length in the heart, in cm. A pair [along, across] the fibres gives a layered wall."}
          chest_size: {<<: *positive, default: 0.5, description: "The edge length on the chest, in cm."}
          landmarks:
            type: object
            additionalProperties: {type: number}
            default: {VL: 135, VR: 45, VF: 270, V1: 180}
            description: Named nodes on the chest, by their angle θ in degrees.
      torso:
        <<: *section
        description: "The built-in 3-D model, with the tags torso (1), heart (2), blood (3) and lungs (4). x points forward, y left and z up."
        properties:
          shape: {enum: [cylinder, human], description: "cylinder, which is the default, or human: shoulders, full lungs, and the heart behind the breastbone."}
          torso_size: {<<: *three, items: {type: number, minimum: 15}, default: [22, 34, 52], description: "Depth, width and height of the torso, in cm; each 15 or more."}
          heart_scale: {type: number, minimum: 0.5, maximum: 2, default: 1, description: "The size of the heart, from 0.5 to 2 times the usual."}
          heart_shift: {<<: *three, default: [0, 0, 0], description: "The heart's displacement from its usual place, in cm."}
          heart_turn: {<<: *three, default: [0, 0, 0], description: "Its turn about its centre as a rotation vector, in degrees."}
          helix: {<<: *two, default: [60, -60], description: "The fibres' angle on the endocardium and the epicardium, in degrees."}
          heart_size: {<<: *positive, default: 0.2, description: "The edge length in the heart, in cm."}
          chest_size: {<<: *positive, default: 0.9, description: "The edge length elsewhere, in cm."}

  tissues:
    type: object
    minProperties: 1
    description: Name each tissue, with its tags and either conductivity, or intracellular and extracellular.
    additionalProperties:
      <<: *section
      required: [tags]
      properties:
        tags: {type: array, minItems: 1, items: {type: [integer, string]}, description: "A list of the mesh's region tags, by number or name."}
        conductivity: {type: [number, array], minimum: 0, minItems: 2, maxItems: 2, items: *positive, description: "A positive conductivity in mS/cm, or a pair [along, across] the fibres. 0 leaves the region out, as for air."}
        intracellular: {<<: *pair, description: "The heart's positive G_i in mS/cm, or a pair [along, across] the fibres."}
        extracellular: {<<: *pair, description: "The heart's positive G_e in mS/cm, or a pair [along, across] the fibres."}

  electrodes:
    <<: *section
    description: Either positions or file.
    properties:
      positions: {type: object, minProperties: 2, additionalProperties: *position, description: "For each of two names or more, its coordinates or a built-in model's landmark. Or standard, for the twelve leads' electrodes on a template torso."}
      file: {<<: *path, description: A table of electrodes.}
      names: {<<: *names, description: "The names of the file's rows, where it has none."}
      unit: {<<: *unit, description: "The unit of the positions, where it is not the mesh's: um, mm, cm or m."}
      flip: {type: array, uniqueItems: true, items: {enum: [x, y, z]}, description: "A list of the axes that point the other way in the mesh: [x, y] between LPS and RAS."}
      first_node: {enum: [0, 1], description: "What the file's node numbers count from: 0, which is the default, or 1."}
      inside: {<<: *names, description: "The electrodes that lie inside the body, such as a catheter's."}
      max_distance: {<<: *positive, description: "How far from the skin an electrode may be given, in cm. By default 2, or a tenth of the body's diagonal if that is less."}

  leads:
    type: [string, object]
    pattern: ^(standard-12|each-to-average|each-to-wilson)$
    minProperties: 1
    description: "standard-12; each-to-average or each-to-wilson for a map; or for each lead the weights of its electrodes, which sum to zero: {II: {VF: 1, VL: -1}}."
    additionalProperties: {type: object, additionalProperties: {type: number}}

  placements:
    type: object
    minProperties: 1
    description: "Name each way of placing the electrodes: {jitter: {distribution: gaussian, std: 1.0}}."
    additionalProperties:
      <<: *section
      required: [distribution]
      properties:
        distribution: {enum: [uniform, gaussian, observed], description: "uniform with a radius, gaussian with a std, or observed with a file."}
        radius: {type: number, minimum: 0, description: "The radius of the arc, disc or ball in cm; zero or more."}
        std: {<<: *spread, description: "The std in cm, zero or more; one number, or one for each direction."}
        file: {<<: *path, description: A table of observed joint placements. Electrodes that it omits stay put.}
        density: {enum: [exact, nodal], default: exact, description: "exact, or nodal for the paper's interpolation at the nodes of a 2-D skin."}
        groups:
          type: array
          description: A list of electrodes that move together, or otherwise than the rest.
          items:
            <<: *section
            required: [electrodes]
            properties:
              electrodes: {<<: *names, description: A list of the group's members.}
              bias: {type: [number, array], minItems: 1, maxItems: 3, items: {type: number}, description: "A fixed displacement in cm: [around, up], one number in 2-D, [x, y, z] inside."}
              shared_std: {<<: *spread, description: "The std of a Gaussian shift that all members share, in cm."}
              std: {<<: *spread, description: "A Gaussian jitter that replaces the members' own, in cm; 0 holds them still."}
              radius: {type: number, minimum: 0, description: "A uniform jitter that replaces the members' own, in cm."}

  uncertain:
    <<: *section
    minProperties: 1
    description: "Further inputs that are uncertain, each Gaussian and independent: conductivities, heart_position or both."
    properties:
      conductivities:
        type: [number, object]
        minimum: 0
        maximum: 2
        minProperties: 1
        additionalProperties: {type: number, minimum: 0, maximum: 2}
        description: "The std of the logarithm of each value under tissues, from 0 to 2: 0.25 for about 25 %. Or one for each tissue that is uncertain: {lungs: 0.4, heart: 0.25}."
      heart_position:
        <<: *section
        minProperties: 1
        description: "How far the heart and its blood may lie from where the mesh has them: {shift: 1.0, turn: 10}."
        properties:
          shift: {type: number, minimum: 0, maximum: 10, description: "The std along each axis, from 0 to 10 cm, whatever the mesh's unit."}
          turn: {type: number, minimum: 0, maximum: 90, description: "The std about each axis through the heart's centroid, from 0 to 90 degrees."}

  source:
    <<: *section
    description: One of beat, ensemble, voltage, activation, sites and model.
    properties:
      beat: {enum: [sinus, lbbb, rbbb, rv-paced], description: "A typical beat of two ventricles: sinus, lbbb, rbbb or rv-paced. The section's other keys override its parts."}
      ensemble: {<<: *path, description: "The calibration.nc of a study of this heart, for the beats that were fitted there. The section's other keys override their parts."}
      scale:
        <<: *section
        description: "Factors on every beat of an ensemble, as for a drug: {velocity: 0.8, duration: 1.15}."
        properties:
          velocity: {type: number, minimum: 0.1, maximum: 10, description: "The factor on all conduction velocities, from 0.1 to 10."}
          duration: {type: number, minimum: 0.1, maximum: 10, description: "The factor on the action potential's duration, from 0.1 to 10."}
      voltage: {<<: *path, description: "A recording of Vm at the nodes or cells, in mV: a file, or a folder or pattern of steps."}
      variable: {<<: *text, description: "The array of the voltage or activation file, where it holds several."}
      activation: {<<: *path_or_array, description: "A file or node array of activation times, in ms."}
      repolarisation: {<<: *path_or_array, description: "A file or node array of repolarisation times, in ms."}
      repolarisation_variable: {<<: *text, description: "The array of that file, where it holds several."}
      mesh: {<<: *path, description: "The heart mesh or surface of those values, where it is not the anatomy's."}
      unit: {<<: *unit, description: "The unit of that mesh, where it is not the anatomy's: um, mm, cm or m."}
      sites: {<<: *sites, description: A list of the places where activation starts.}
      velocity: {<<: *pair, description: "The conduction velocity in cm/s, or a pair [along, across] the fibres."}
      endocardial_velocity: {<<: *positive, description: "The velocity of a fast sheet on the endocardium, in cm/s."}
      eikonal: {enum: [marching, first-order, heat], default: marching, description: "marching, which is accurate; first-order, which is about nine times as fast; or the paper's heat method for one site."}
      depth: {<<: *text, default: depth, description: "The node array that runs from 0 on the endocardium to 1 on the epicardium. Without it, that depth is found from the ventricles' shape."}
      front: {enum: [integrated, nodal], default: integrated, description: "integrated within the cells, or nodal for the paper's sampling of the template at the nodes."}
      action_potential:
        <<: *section
        default: {}
        description: The template of Vm. A model takes rest and plateau from it.
        properties:
          rest: {type: number, default: -85, description: "The resting voltage, in mV."}
          plateau: {type: number, default: 30, description: "The depolarised voltage, in mV."}
          upstroke: {<<: *positive, default: 0.4, description: "The time constant ε of the upstroke, in ms."}
          downstroke: {<<: *positive, default: 25, description: "The time constant of repolarisation, in ms."}
          duration: {<<: *pair, description: "From activation to repolarisation in ms, or a pair [endocardium, epicardium]."}
          longer_at_base: {type: number, description: "By how many ms the duration is longer at the base than at the apex."}
          shortening: {type: number, minimum: 0, maximum: 2, description: "From 0 to 2: the ms by which the duration is shorter for each ms that the habitual beat arrives later than on average."}
      habitual:
        <<: *section
        required: [sites, velocity]
        description: "The beat that the durations have adapted to, for shortening. By default this one, and sinus for a beat by name."
        properties:
          sites: {<<: *sites, description: "A list of its sites, as under source.sites."}
          velocity: {<<: *pair, description: "Its conduction velocity in cm/s, or a pair [along, across] the fibres."}
          endocardial_velocity: {<<: *positive, description: "The velocity of its fast sheet, in cm/s."}
      regions:
        type: object
        maxProperties: 100
        description: "Name up to 100 parts of the muscle that differ from the rest: {scar: {tags: [5], velocity: 0}}. Where two overlap, the later one counts."
        additionalProperties:
          <<: *section
          properties:
            tags: {type: array, minItems: 1, items: {type: [integer, string]}, description: "A list of the heart's tags that make up the region."}
            centre: {<<: *place, description: "Or the centre of a ball, given as a site's position is."}
            radius: {<<: *positive, description: "The ball's radius in cm, whatever the mesh's unit."}
            ventricle: {<<: *ventricle, description: "Or a whole ventricle, left or right."}
            velocity: {type: [number, array], minimum: 0, minItems: 2, maxItems: 2, items: *positive, description: "Its conduction velocity in cm/s, or a pair [along, across] the fibres. 0 makes a scar, which never fires and carries no source."}
            endocardial_velocity: {<<: *positive, description: "The velocity of its fast sheet, in cm/s. A region with a velocity of its own has no sheet without this key."}
            duration: {<<: *pair, description: "Its action potential's duration in ms, or a pair [endocardium, epicardium]."}
            rest: {type: number, description: "Its resting voltage, in mV."}
            plateau: {type: number, description: "Its depolarised voltage, in mV."}
      model: {enum: [monodomain, bidomain], description: "monodomain, or bidomain with the torso as its bath."}
      stimuli:
        type: array
        minItems: 1
        description: A list of the model's stimuli.
        items:
          <<: *section
          required: [position]
          properties:
            position: *place
            time: {type: number, default: 0, description: "When it starts, in ms."}
            radius: {<<: *positive, default: 0.1, description: "Its radius, in cm."}
            duration: {<<: *positive, default: 2, description: "How long it lasts, in ms."}
            strength: {type: number, default: 100, description: "Its current, in µA per cm² of membrane."}
      step: {<<: *positive, default: 0.05, description: "The model's longest time step, in ms."}
      surface_to_volume: {<<: *positive, default: 800, description: "β, in 1/cm."}
      capacitance: {<<: *positive, default: 1, description: "C_m, in µF/cm²."}
      current: {enum: [cubic, mitchell-schaeffer], default: cubic, description: "cubic, or mitchell-schaeffer, which repolarises."}
      cubic:
        <<: *section
        default: {}
        description: The authors' current.
        properties:
          k: {<<: *positive, default: 0.0014, description: "Its scale, in µA/(cm² mV³)."}
          threshold: {type: number, default: -55, description: "Its threshold, in mV."}
      mitchell_schaeffer:
        <<: *section
        default: {}
        description: Mitchell and Schaeffer's current.
        properties:
          tau_in: {<<: *positive, default: 0.3, description: "The time constant of the inward current, in ms."}
          tau_out: {<<: *positive, default: 6, description: "That of the outward current, in ms."}
          tau_open: {<<: *positive, default: 120, description: "That of the gate's opening, in ms."}
          tau_close: {<<: *positive, default: 150, description: "That of the gate's closing, in ms."}
          gate: {<<: *positive, exclusiveMaximum: 1, default: 0.13, description: "The share of the upstroke above which the gate closes."}

  time:
    <<: *section
    required: [stop]
    description: "The samples: {start: 0, stop: 130, step: 1}. Optional for a beat by name, and where the voltage file has times."
    properties:
      start: {type: number, default: 0, description: "The first sample, in ms."}
      stop: {type: number, description: "The last sample, in ms."}
      step: {<<: *positive, default: 1, description: "The positive step between samples, in ms."}
  qrs: {<<: *two, description: "[start, stop] of the complex that clinical measures read, in ms. By default the steepest one."}
  chambers: {enum: [ventricles, atria], description: "ventricles, or atria for the measures of a P wave. By default a complex under 0.4 mV is taken for a P wave, with a warning."}
  patient:
    <<: *section
    description: "What the readings depend on: {sex: female, age: 62, heart_rate: 70}."
    properties:
      sex: {enum: [male, female], description: "male or female, for Cornell's voltage and ST elevation."}
      age: {type: number, minimum: 18, maximum: 130, description: "The age in years, for ST elevation. The criteria are an adult's, so it is 18 or more."}
      heart_rate: {type: number, minimum: 20, maximum: 1000, description: "The model's beats a minute, from 20 to 1000, for its QTc. It does not change the beat."}

  accept:
    type: array
    description: "A list of the warnings that are intended, by the names that they give: [size] for a mouse."
    items:
      enum: [activation-error, amplitude, beats, coarse-front, conductivity, coordinates, cost, crack, decimal-comma, depth, dextrocardia, encoding, few-leads, fibres, first-order, frame-times, layout, lead-names, left-out, mesh-error, modes, near-field, never, no-beat, no-fit, node-order, overruled, patients, qrs-onset, regions, samples, size, source-fit, spread, stuck, t-wave, tangled, time-range, unit, unlikely-fit, up, variable, velocity, ventricles, voltage-range]

  accuracy: {type: number, minimum: 0.001, maximum: 0.5, description: "The fraction of the ECG, from 0.001 to 0.5, that the errors of the mesh and of a map from sites may be together: 0.02 for 2 %. Both are refined to meet it."}
  mesh_error: {type: boolean, default: true, description: "true to estimate the mesh's error, or false to save the time."}
  method: {enum: [modes, cholesky], default: modes, description: "modes, or the paper's cholesky."}
  modes:
    <<: *section
    default: {}
    description: The settings of the modes.
    properties:
      tolerance: {<<: *positive, exclusiveMaximum: 1, default: 0.01, description: "The error allowed in a lead's std, as a share of its peak."}
  cholesky:
    <<: *section
    default: {}
    description: The settings of the paper's factor.
    properties:
      tolerance: {type: number, minimum: 0, default: 0.0001, description: "The trace of the remainder at which it stops; 0 for no truncation."}
  solver:
    <<: *section
    default: {}
    description: The linear solver.
    properties:
      method: {enum: [auto, direct, multigrid], default: auto, description: "auto, direct or multigrid."}
      tolerance: {type: number, minimum: 1.0e-13, maximum: 0.01, default: 1.0e-6, description: "Multigrid's relative residual, from 1e-13 to 0.01."}
  jobs: {type: integer, minimum: 1, maximum: 64, description: "How many jobs share the lead-field solves, up to 64. By default one; on a cluster, one for each 200 MB of mesh."}

  checks:
    <<: *section
    default: {}
    description: The costly checks.
    properties:
      forward: {type: boolean, default: false, description: "true to solve the forward model at each time, and compare."}
      every: {type: integer, minimum: 1, default: 1, description: Check only every nth sample.}
      snapshots: {type: array, minItems: 1, maxItems: 8, items: {type: number}, description: "Up to eight times at which the report shows the potential, in ms."}
      monte_carlo:
        <<: *section
        description: "Draw placements, and compare; {} takes the defaults. It needs the forward model, and runs it."
        properties:
          draws: {type: integer, minimum: 1000, maximum: 100000000, default: 100000, description: "The number of draws, from 1,000 to 100 million; rounded up to thousands."}
          batches: {type: integer, minimum: 1, maximum: 1000, default: 4, description: "The number of jobs that share them, from 1 to 1,000."}
          seed: {type: integer, minimum: 0, default: 0, description: "The seed, a whole number."}

  sweep:
    <<: *section
    description: "Variations of this study, or a cohort from a table, gathered in one file and one report."
    properties:
      variations:
        type: object
        minProperties: 1
        maxProperties: 10000
        additionalProperties: {type: object}
        description: "For each of up to 10,000 names, the keys that it replaces: {fine: {anatomy.ring.heart_size: 0.02}}. null removes a key."
      table: {<<: *path, description: "A cohort: a table with a column name, and one for each key that differs between its rows. Each patient gets any variations too."}
      keep: {enum: [lead-fields, results], description: "What a cohort keeps of each patient: lead-fields, the default, so that a new source repeats no solve; or only the results."}
      reference: {<<: *name, default: reference, description: The name of the study as written.}
      question:
        enum: [differences, ensemble, convergence, models, routes, cohort]
        default: differences
        description: "What the report makes of them: differences, ensemble, convergence, models or routes. With a table it is cohort."
      coarser:
        type: object
        additionalProperties: *name
        description: "With models, for the reference and any other source, the variation that repeats it at a coarser resolution. Each ratio then has a numerical error."

  measured:
    <<: *section
    required: [file]
    description: A recorded ECG, to lay over the model's.
    properties:
      file: {<<: *path, description: "DICOM, a recorder's XML, WFDB, EDF, or a table of the leads."}
      names: {<<: *names, description: "A list of the names of its channels, in order, where the file has none or others."}
      unit: {type: string, format: voltage-unit, description: "The unit of its values, where the file states none: V, mV or uV."}
      rate: {<<: *positive, description: "Its sampling rate in Hz, where the file states none."}
      window: {<<: *two, description: "The part of the file to read, as [start, stop] in ms. By default up to five minutes."}
      leave_out: {<<: *names, description: A list of leads that are not to be used.}
      keep: {<<: *names, description: A list of leads to use although they seem flat or clipped.}
      remove_hum: {type: boolean, description: "false to keep a steady hum of 50 or 60 Hz. By default one is subtracted where it is found."}
      kind: {type: integer, minimum: 1, description: "Which shape of beat to take the median of: 1 for the commonest, which is the default, 2 for the next."}
      onset: {type: number, description: "When the beat's QRS starts in the file, in ms. Without it, the median beat is taken."}
      qrs_duration: {<<: *positive, description: "How long its QRS lasts, in ms. By default it is found from all leads together."}
      duration: {type: number, minimum: 40, maximum: 5000, description: "How long the beat lasts from QRS onset, from 40 to 5000 ms. By default 0.7 of the time to the next and at most 800, or the QT if that is longer."}
      level: {type: boolean, description: "false to keep the file's own zero. By default the drift is removed, and each lead is 0 at QRS onset."}
      noise: {<<: *positive, description: "The std of its noise, in mV. By default it is estimated from the recording."}
      shift: {type: number, description: "The model's time at that QRS onset, in ms. By default the beats are aligned."}
      placement: {<<: *name, description: The placement that says how far the electrodes may have moved. By default the widest.}

  calibrate:
    <<: *section
    description: "Fitting the beat of source to the measured one: {seed: 0}."
    properties:
      seed: {type: integer, minimum: 0, default: 0, description: "The seed, a whole number."}
      runs: {type: integer, minimum: 2, maximum: 64, default: 3, description: "The number of independent runs, from 2 to 64. Each is one job."}
      members: {type: integer, minimum: 2, maximum: 128, default: 8, description: "The number of beats that each run adds to the ensemble, from 2 to 128."}
      particles: {type: integer, minimum: 16, maximum: 4096, default: 64, description: "The number of beats with which each run searches, from 16 to 4096."}
      check_lead: {<<: *name, description: "The lead that one further run leaves out and predicts. By default V5, or else the last that was recorded."}
      ranges:
        <<: *section
        default: {}
        description: How far each parameter may lie from that of source. 0, or a factor of 1, holds it fixed.
        properties:
          position: {type: number, minimum: 0, default: 3, description: "The distance in cm within which most roots lie from their sites. None is over twice as far."}
          time: {type: number, minimum: 0, maximum: 100, default: 12, description: "The time, up to 100 ms, by which most roots are early or late at most. None is by over four times that."}
          velocity: {type: number, minimum: 1, maximum: 2, default: 1.5, description: "The factor, from 1 to 2, by which each velocity may be higher or lower."}
          duration: {type: number, minimum: 1, maximum: 2, default: 1.6, description: "The factor, from 1 to 2, by which the action potential may be longer or shorter."}
          transmural: {type: number, minimum: 0, maximum: 100, default: 50, description: "The change of the endocardium's duration less the epicardium's, up to 100 ms."}
          longer_at_base: {type: number, minimum: 0, maximum: 100, default: 50, description: "The change of the base's duration less the apex's, up to 100 ms."}
          shortening: {type: number, minimum: 0, maximum: 2, default: 1, description: "The change of source.action_potential.shortening, which stays between 0 and 2."}
          downstroke: {type: number, minimum: 1, maximum: 4, default: 2, description: "The factor, from 1 to 4, by which the downstroke may be slower or faster."}

  localise:
    <<: *section
    description: Finding a pacing site, from the measured beat or in trials with displaced electrodes.
    properties:
      truth: {<<: *name, description: "The variation whose mesh simulates the trials' measurements. Without it there are no trials."}
      trials: {type: integer, minimum: 1, default: 200, description: The number of trials.}
      noise: {<<: *positive, default: 0.05, description: "The std of the trials' white noise, in mV. A lead that is a sum of earlier ones has the sum of their noise."}
      spacing: {<<: *positive, default: 0.1, description: "The distance between candidate sites, in cm. About 0.6 suits a 3-D heart."}
      seed: {type: integer, minimum: 0, default: 0, description: "The seed, a whole number."}

  published:
    <<: *section
    required: [curves, figures]
    description: What the paper study compares itself with.
    properties:
      curves: {<<: *path, description: The authors' curves.}
      figures: {<<: *path, description: The figures that the paper prints.}
