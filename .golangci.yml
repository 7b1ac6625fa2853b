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
      rules: # docs/design/architecture.md explains these rules. A test may import any layer.
        pkg-stands-alone:
          files: ["**/pkg/**", "!$test"]
          deny:
            - pkg: example.com/hookgate/internal
              desc: imports run from functions and cmd to internal to pkg
            - pkg: github.com/aws
              desc: pkg is for programs outside AWS too
        local-is-never-deployed:
          files: ["**/internal/operator/**", "**/internal/intake/**", "**/internal/dispatch/**", "**/internal/config/**", "**/internal/store/**", "**/internal/platform/**", "**/functions/**", "**/cmd/hookgate/**", "!$test"]
          deny:
            - {pkg: example.com/hookgate/internal/local, desc: "local is for make run and tests only"}
            - {pkg: github.com/sivchari/kumo, desc: "the emulator is for make run and tests only"}
        functions-link-only-what-they-run:
          files: ["**/internal/intake/**", "**/internal/dispatch/**", "**/internal/config/**", "**/internal/store/**", "**/internal/platform/**", "**/functions/**", "!$test"]
          deny:
            - {pkg: example.com/hookgate/internal/operator, desc: "operator runs on a person's machine, and no function links it"}
            - {pkg: github.com/spf13, desc: "a function has no command line"}
            - {pkg: html/template, desc: "a function renders no page"}
            - {pkg: text/template, desc: "a function renders no page"}
        intake-is-apart:
          files: ["**/internal/dispatch/**", "**/internal/config/**", "**/internal/store/**", "**/internal/platform/**", "!$test"]
          deny:
            - {pkg: example.com/hookgate/internal/intake, desc: "only the queue joins dispatch to intake, and lower layers import neither"}
        dispatch-is-apart:
          files: ["**/internal/intake/**", "**/internal/config/**", "**/internal/store/**", "**/internal/platform/**", "!$test"]
          deny:
            - {pkg: example.com/hookgate/internal/dispatch, desc: "only the queue joins intake to dispatch, and lower layers import neither"}
        config-is-apart:
          files: ["**/internal/store/**", "**/internal/platform/**", "!$test"]
          deny:
            - {pkg: example.com/hookgate/internal/config, desc: "store and platform do not depend on the operator's settings"}
        store-is-apart:
          files: ["**/internal/config/**", "**/internal/platform/**", "!$test"]
          deny:
            - {pkg: example.com/hookgate/internal/store, desc: "config gets its store through an interface, and platform needs none"}
        platform-is-generic:
          files: ["**/internal/platform/**", "!$test"]
          deny:
            - {pkg: example.com/hookgate/pkg, desc: "platform has no webhook-specific code"}
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]
    rules:
      # An interface fixes this method's results, and only some schemes' settings can be wrong.
      - {path: pkg/verify/, linters: [unparam], text: 'withSettings - result 1'}

formatters:
  enable: [gofmt, goimports]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

run:
  build-tags: [soak, deploy, gitea, emulators]
