# An error message ends with the description of the key at fault.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
properties:
  scale:
    description: paper or quick
    enum: [paper, quick]
    default: paper
  runs:
    description: simulate or reference
    enum: [simulate, reference]
    default: simulate
  seed:
    description: a whole number, 0 or more
    type: integer
    minimum: 0
    default: 2013
  replications:
    description: "a whole number from 2 to 1e6, or one for each of some experiments: {network: 1000}"
    anyOf:
      - &count {type: integer, minimum: 2, maximum: 1000000}
      - {type: object, additionalProperties: *count}
    default: {}
  settings:
    description: "more settings for some experiments: {portfolio: {nu: [6]}}"
    type: object
    default: {}
  show:
    description: "what some tables or figures show: {portfolio_cdf: {nu: [4, 12], method: [CE]}}"
    type: object
    default: {}
  workers:
    description: a whole number, 1 or more
    type: integer
    minimum: 1
    default: 8
  figure_width:
    description: a number of inches, from 2.5 to 20
    type: number
    minimum: 2.5
    maximum: 20
    default: 3.4
  table_width:
    description: a number of inches, from 3 to 20
    type: number
    minimum: 3
    maximum: 20
    default: 4.75
  font_size:
    description: a number of points, from 4 to 24
    type: number
    minimum: 4
    maximum: 24
    default: 8
  figure_formats:
    description: a list of some of pdf, png and svg
    type: array
    minItems: 1
    items: {enum: [pdf, png, svg]}
    default: [pdf, png]
  font_family:
    description: Times, Computer Modern, sans-serif, or the name of an installed font
    type: string
    default: Times
  latex_text:
    description: true or false
    type: boolean
    default: false
  span_columns:
    description: true, false, or a list of the names of tables and figures
    type: [boolean, array]
    items: {type: string}
    default: false
  span_width:
    description: a number of inches, from 3 to 20
    type: number
    minimum: 3
    maximum: 20
    default: 6.45
