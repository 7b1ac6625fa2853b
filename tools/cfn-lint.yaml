# These checks are off for the whole template. To skip one for a single resource, see template.yaml.
append_rules: [cfn_lint_serverless.rules]
ignore_checks:
  # X-Ray cannot trace an HTTP API, and is billed for each trace. The event id
  # ties the log lines together instead.
  - WS1000
  # The rule looks for log groups by name, and misses those in LoggingConfig.
  # test/template checks that each function has one, with a retention.
  - WS1004
  # An OnFailure destination is for streams. An SQS trigger cannot have one, and its
  # queue's redrive policy does that job.
  - ES1001
