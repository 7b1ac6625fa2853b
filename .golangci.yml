version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - depguard
    - errorlint
    - gocritic
    - misspell
    - modernize
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    depguard:
      rules:
        pkg-stands-alone:
          files: ["**/pkg/**", "!$test"]
          deny:
            - pkg: example.com/hookgate/internal
              desc: imports run from functions and cmd to internal to pkg
            - pkg: github.com/aws
              desc: pkg is for programs outside AWS too
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

run:
  build-tags: [soak, deploy]
