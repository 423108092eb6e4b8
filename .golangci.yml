version: "2"

linters:
  default: standard
  enable:
    - copyloopvar
    - errorlint
    - intrange
    - misspell
    - nolintlint
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    misspell:
      ignore-rules: [ect] # ECN-capable transport
  exclusions:
    presets:
      - std-error-handling

formatters:
  enable:
    - gofmt
