$schema: https://json-schema.org/draft/2020-12/schema
description: The pipeline's config
type: object
additionalProperties: false
required: [figures, nodes, marking, theta, degree, linear_solver, threads, strategies, experiments,
  comparison, two_meshes, orders, problems]
properties:
  figures: {type: string, pattern: "^[^{}]+$"}
  nodes: &nodes {type: integer, minimum: 1000}
  marking: &marking {type: string}
  theta: &theta {type: number, exclusiveMinimum: 0, maximum: 1}
  degree: &degree {type: integer, minimum: 1, default: 1}
  linear_solver: {enum: [multigrid, direct]}
  threads: {type: integer, minimum: 1}
  strategies:
    type: object
    propertyNames: {type: string, pattern: "^[A-Za-z][A-Za-z0-9_-]*$"}
    additionalProperties: {type: string}
  experiments:
    type: object
    propertyNames: &name {type: string, pattern: "^[A-Za-z0-9_][A-Za-z0-9_-]*$"}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [case]
      properties:
        case: {type: string}
        nodes: *nodes
        marking: *marking
        theta: *theta
        degree: *degree
        compare: {type: boolean}
  comparison:
    type: object
    additionalProperties: false
    properties:
      nodes: *nodes
      thetas: {type: array, minItems: 1, uniqueItems: true, items: *theta}
  two_meshes:
    type: object
    additionalProperties: false
    properties: {nodes: *nodes}
  orders:
    type: object
    additionalProperties: false
    properties:
      degrees: # beyond 4, the interface problem reaches rounding before it shows a rate
        {type: array, minItems: 1, uniqueItems: true, items: {type: integer, minimum: 1, maximum: 4}}
      unknowns: {type: integer, minimum: 4000}
  problems:
    type: object
    propertyNames: *name
    additionalProperties:
      type: object
      additionalProperties: false
      required: [file]
      properties:
        file: {type: string}
        outputs: {type: array, minItems: 1, items: {type: string}}
        rtol: {type: number, minimum: 0}
        atol: {type: number, minimum: 0}
        degree: {type: [integer, string], minimum: 1, pattern: "^auto$", default: auto}
        max_nodes: {type: integer, minimum: 1}
        sweep:
          type: object
          propertyNames: {type: string}
          additionalProperties:
            {type: array, minItems: 1, uniqueItems: true, items: {type: [number, string]}}
