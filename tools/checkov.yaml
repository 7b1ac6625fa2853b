# These checks are off for the whole template. To skip one for a single resource, see template.yaml.
framework: [cloudformation]
skip-download: true
quiet: true
compact: true
skip-check:
  # Everything is encrypted at rest under keys that AWS manages. A key of your
  # own costs money, and losing it would lose the events.
  - CKV_AWS_119 # DynamoDB tables
  - CKV_AWS_149 # secrets
  - CKV_AWS_158 # log groups
  - CKV_AWS_173 # environment variables, which hold no secret
  # API Gateway's throttle and the trigger's MaximumConcurrency already limit concurrency.
  # Reserved concurrency fails to deploy in a new account, whose quota is too small.
  - CKV_AWS_115
  # A function's own dead-letter queue applies only to asynchronous invocations. The only such
  # invocation is key sync's timer, which has no data to lose.
  - CKV_AWS_116
  # The functions call only public AWS APIs. A VPC would add cost and no protection.
  - CKV_AWS_117
