$schema: https://json-schema.org/draft/2020-12/schema
description: The report's claims.json. Later versions of the format only add keys.
type: array
items:
  type: object
  properties:
    format: {const: 1}
    id: {type: string}
    title: {type: string}
    group: {type: string}
    headline: {type: boolean}
    statement: {type: string}
    source: {type: string}
    criterion: {type: string}
    control: {type: string}
    bugs:
      description: The negative controls that ran in this sweep, on small cases.
      type: array
      items:
        type: object
        properties:
          id: {type: string}
          outcome: {enum: [passes, rejected, runs away, stopped, undecided, broken]}
          harmless: {type: boolean, description: Whether the claim declares the bug harmless.}
          accepted: {type: boolean, description: False if this outcome fails the run.}
          measured: {type: [number, "null"]}
          measured_without: {type: [number, "null"], description: The same cases with no bug.}
        additionalProperties: false
    quantity: {type: string, description: What `measured` is.}
    verdict: &verdict
      enum: [holds, "holds, not sharp", fails as printed, fails, inconclusive]
    expected: *verdict
    accepted: {type: boolean, description: False if this verdict fails the run.}
    measured: {type: [number, "null"], description: Null if absent or not finite.}
    bound: {type: [number, "null"]}
    range_tried: {type: string}
    summary: {type: string}
    notes: {type: array, items: {type: string}}
    figures: {type: array, items: {type: string}}
    tables: {type: array, items: {type: string}}
  required: [format, id, verdict, expected, accepted, measured, bound]
  additionalProperties: false
