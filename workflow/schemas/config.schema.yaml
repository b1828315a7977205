$schema: https://json-schema.org/draft/2020-12/schema
description: The general keys of the config. Each experiment adds a key, with a schema of its own.
type: object
properties:
  sweep:
    description: The shipped settings to start from.
    enum: [quick, full]
  only:
    description: Ids of the claims and sections to report; all of them if empty.
    type: [array, string]
    items: {type: string}
  results:
    description: The folder for all output, relative to the working directory.
    type: string
    pattern: "^[^{}]+$"
  seed:
    type: integer
    minimum: 0
  controls:
    description: Whether to run the negative controls of the claims.
    type: boolean
  limit_factor:
    description: A job is stopped at this multiple of the time and memory that it declares.
    type: number
    exclusiveMinimum: 0
    maximum: 1000000
  problem_files:
    type: array
    items: {type: string}
  strategy_files:
    type: array
    items: {type: string}
additionalProperties: false
