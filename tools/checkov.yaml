# Suppressions for every resource of a kind. Those for one resource stand beside it.
framework: [cloudformation]
skip-download: true
quiet: true
compact: true
skip-check:
  # Everything is encrypted at rest under keys that AWS manages. A key of your
  # own costs money, and losing it would lose the events.
  - CKV_AWS_119 # the table
  - CKV_AWS_149 # secrets
  - CKV_AWS_158 # log groups
  - CKV_AWS_173 # environment variables, which hold no secret
  # The gateway's throttle and the trigger's maximum bound the concurrency.
  # Reserving any fails in a new account, whose quota is too small.
  - CKV_AWS_115
  # A function's own dead-letter queue serves asynchronous calls. The only such
  # call is key sync's timer, which carries nothing.
  - CKV_AWS_116
  # The functions call only public AWS APIs. A VPC would add cost and no protection.
  - CKV_AWS_117
