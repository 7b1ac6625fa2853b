AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: hookgate - a webhook endpoint that lets in only what the sender signed, and loses nothing that it acknowledged.

# How an event flows: a sender calls the HTTP API, the receiver verifies the request and puts the
# event on the inbox (the resource Queue), and the worker delivers it from there.
#
# The resources are in this order: state, front end, receiver, token issuer, worker, key sync,
# alarms, dashboard. CloudFormation generates their names, so several stacks can share an account.
# Never change a logical id under "State": CloudFormation would create a new, empty resource.

Parameters:
  Delivery:
    Type: String
    Default: handler
    AllowedValues: [handler, http, eventbridge, queue]
    Description: Where events go. handler runs your Go function, http forwards to your own apps, eventbridge publishes to a bus, and queue leaves them in SQS for your own consumer.
  MaxAttempts:
    Type: Number
    Default: 10
    MinValue: 5
    MaxValue: 200 # about a week of retries, which leaves a week in the dead-letter queue
    Description: Delivery attempts before an event goes to the dead-letter queue. 10 attempts take about three hours, 32 about a day, and 100 over three days. With more attempts, an outage reaches SQS's limit on in-flight messages sooner.
  HistoryDays:
    Type: Number
    Default: 14
    # The values are listed because MinValue and MaxValue would allow fractions.
    AllowedValues: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30]
    Description: Days to keep each event and its body, for search and replay. 0 turns the history off.
  ThrottleRate:
    Type: Number
    Default: 200
    MinValue: 1
    Description: Requests per second that each route accepts before it responds with 429. This also limits the cost of a flood of requests.
  ThrottleBurst:
    Type: Number
    Default: 400
    MinValue: 1
    Description: The largest burst of requests that each route accepts. The account quota is 5,000, or 1,250 in some Regions.
  MemorySize:
    Type: Number
    Default: 256
    MinValue: 128
    MaxValue: 10240
    Description: Memory in MB for the receiver and the token issuer. Lambda allocates CPU in proportion to memory.
  WorkerMemorySize:
    Type: Number
    Default: 512
    MinValue: 256
    MaxValue: 10240
    Description: Memory in MB for the worker, which handles up to ten events concurrently.
  WorkerTimeout:
    Type: String
    Default: "30"
    AllowedValues: ["10", "30", "60", "120", "300", "900"]
    Description: Seconds that the worker has for a batch of events or for a reply. The queue's visibility timeout is six times this value.
  WorkerConcurrency:
    Type: Number
    Default: 5
    MinValue: 2
    MaxValue: 1000
    Description: The maximum number of concurrent worker instances for queued events. Each instance handles up to ten events concurrently. Replies are not limited by this value.
  KeySync:
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
    Description: Whether to copy QStash's signing keys every five minutes into the sources that have sync set.
  LogRetentionDays:
    Type: Number
    Default: 30
    AllowedValues: [1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653]
    Description: Days to keep logs.
  AlarmEmail:
    Type: String
    Default: ""
    AllowedPattern: ^$|^[^@\s]+@[^@\s]+$
    Description: Optional. An email address for alarm notifications. AWS sends it a link to confirm the subscription.
  DomainName:
    Type: String
    Default: ""
    AllowedPattern: ^$|^[a-z0-9.-]+$
    Description: Optional. A custom domain such as hooks.example.com. Point its DNS record at the output DomainTarget.
  CertificateArn:
    Type: String
    Default: ""
    AllowedPattern: ^$|^arn:[a-z-]+:acm:.+$
    Description: The ACM certificate for DomainName, in this Region.

Rules:
  DomainNeedsCertificate:
    RuleCondition: !Not [!Equals [!Ref DomainName, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref CertificateArn, ""]]
        AssertDescription: DomainName needs a CertificateArn.

Mappings:
  # The queue's visibility timeout for each WorkerTimeout: six times as long, as Lambda advises.
  # This is a table because CloudFormation cannot multiply.
  Visibility:
    "10": {Seconds: 60}
    "30": {Seconds: 180}
    "60": {Seconds: 360}
    "120": {Seconds: 720}
    "300": {Seconds: 1800}
    "900": {Seconds: 5400}
  Settings:
    Sources: {Ttl: 60s} # how long an instance caches the sources and destinations documents

Conditions:
  HasWorker: !Not [!Equals [!Ref Delivery, queue]]
  HasBus: !Equals [!Ref Delivery, eventbridge]
  HasForwarding: !Equals [!Ref Delivery, http]
  HasHistory: !Not [!Equals [!Ref HistoryDays, "0"]]
  HasKeySync: !Equals [!Ref KeySync, "true"]
  HasEmail: !Not [!Equals [!Ref AlarmEmail, ""]]
  HasDomain: !Not [!Equals [!Ref DomainName, ""]]

Globals:
  Function:
    Runtime: provided.al2023
    Architectures: [arm64] # the Makefile reads the build target from this line
    Handler: bootstrap
    Environment:
      Variables:
        STACK_NAME: !Ref AWS::StackName # the only dimension of hookgate's metrics
    LoggingConfig:
      LogFormat: JSON
      ApplicationLogLevel: INFO # a higher level would drop the log lines that contain metrics
      SystemLogLevel: INFO # a higher level would drop Lambda's reports of durations

Resources:
  # ---------------------------------------------------------------- State
  # These resources store keys and acknowledged events, so they are retained when the stack is
  # deleted or an update replaces them.

  SourcesSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      # Do not set SecretString: any change to it would overwrite the stored keys.
      Description: !Sub The sources document of ${AWS::StackName}. Edit it with the hookgate CLI.

  # This secret has no condition, so that it survives a change of Delivery, and so that you can add
  # destinations before you switch to Delivery=http.
  DestinationsSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub The destinations document of ${AWS::StackName}. Edit it with hookgate forward.

  # A QStash API token can publish to any URL. It has its own secret so that the functions that face
  # the internet cannot read it.
  QStashTokenSecret:
    Type: AWS::SecretsManager::Secret
    Condition: HasKeySync
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub The QStash API tokens of ${AWS::StackName}, for key sync.

  # The inbox: verified events wait here for the worker.
  Queue:
    Type: AWS::SQS::Queue
    # checkov:skip=CKV_AWS_27:The queue uses SQS-managed encryption, which this check does not recognise.
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 1209600 # 14 days, the most that SQS allows
      VisibilityTimeout: !FindInMap [Visibility, !Ref WorkerTimeout, Seconds]
      RedrivePolicy:
        deadLetterTargetArn: !GetAtt DeadLetterQueue.Arn
        maxReceiveCount: !Ref MaxAttempts

  DeadLetterQueue:
    Type: AWS::SQS::Queue
    # checkov:skip=CKV_AWS_27:The queue uses SQS-managed encryption, which this check does not recognise.
    Metadata:
      cfn-lint: {config: {ignore_checks: [ES6000]}} # a dead-letter queue needs no dead-letter queue
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 1209600

  # Bodies that are too big for an SQS message, the bus or a history record.
  BodyBucket:
    Type: AWS::S3::Bucket
    # checkov:skip=CKV_AWS_18:Access logs need a second bucket. Of the functions, only the receiver and the worker can access this one.
    # checkov:skip=CKV_AWS_21:An object is named after its hash, so all its versions would be equal.
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - ServerSideEncryptionByDefault: {SSEAlgorithm: AES256}
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      LifecycleConfiguration:
        Rules:
          # A body can be needed for 114 days: 30 in the history, 42 after a replay (14 each in the
          # inbox, a destination's queue and the dead-letter queue), and 42 more after a redrive.
          - {Status: Enabled, ExpirationInDays: 120}

  BodyBucketPolicy:
    Type: AWS::S3::BucketPolicy
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Bucket: !Ref BodyBucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: OnlyTLS
            Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt BodyBucket.Arn, !Sub "${BodyBucket.Arn}/*"]
            Condition:
              Bool: {"aws:SecureTransport": "false"}

  # The ledger records which events are done, so that duplicates can be dropped.
  LedgerTable:
    Type: AWS::DynamoDB::Table
    # checkov:skip=CKV_AWS_28:A restored ledger would be out of date. Losing the ledger can repeat events but cannot lose any.
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions: [{AttributeName: pk, AttributeType: S}]
      KeySchema: [{AttributeName: pk, KeyType: HASH}]
      TimeToLiveSpecification: {AttributeName: expiresAt, Enabled: true}
      SSESpecification: {SSEEnabled: true}

  # The history stores events for search and replay. The table has no condition, so that setting
  # HistoryDays=0 deletes nothing. An empty table costs nothing.
  HistoryTable:
    Type: AWS::DynamoDB::Table
    # checkov:skip=CKV_AWS_28:A backup would keep bodies for longer than HistoryDays promises.
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: shard, AttributeType: S}
        - {AttributeName: received, AttributeType: S}
        - {AttributeName: changed, AttributeType: S}
      KeySchema: [{AttributeName: pk, KeyType: HASH}, {AttributeName: sk, KeyType: RANGE}]
      GlobalSecondaryIndexes:
        - IndexName: received
          KeySchema: [{AttributeName: shard, KeyType: HASH}, {AttributeName: received, KeyType: RANGE}]
          Projection: {ProjectionType: INCLUDE, NonKeyAttributes: [summary, expiresAt]}
        - IndexName: changed
          KeySchema: [{AttributeName: shard, KeyType: HASH}, {AttributeName: changed, KeyType: RANGE}]
          Projection: {ProjectionType: INCLUDE, NonKeyAttributes: [summary, expiresAt]}
      TimeToLiveSpecification: {AttributeName: expiresAt, Enabled: true}
      SSESpecification: {SSEEnabled: false} # still encrypted, with DynamoDB's free default key

  # ------------------------------------------------------------ Front end

  Api:
    Type: AWS::Serverless::HttpApi
    Properties:
      DefaultRouteSettings:
        ThrottlingRateLimit: !Ref ThrottleRate
        ThrottlingBurstLimit: !Ref ThrottleBurst
      AccessLogSettings:
        DestinationArn: !GetAtt ApiLogs.Arn
        # The query string is not logged, because it can contain a token.
        # ThrottledFilter depends on the fields stack, status and lambdaStatus.
        Format: !Sub '{"stack":"${AWS::StackName}","requestId":"$context.requestId","time":"$context.requestTime","ip":"$context.identity.sourceIp","method":"$context.httpMethod","path":"$context.path","status":"$context.status","lambdaStatus":"$context.integration.integrationStatus","latency":"$context.responseLatency","error":"$context.integrationErrorMessage"}'

  ApiLogs:
    Type: AWS::Logs::LogGroup
    DeletionPolicy: Delete
    UpdateReplacePolicy: Retain # renaming replaces the group, which must not delete old logs
    Properties:
      # Keep the prefix /aws/vendedlogs/. With any other prefix, each log group can take up space in
      # the account's log resource policy, and deployments fail once that policy is full.
      LogGroupName: !Sub /aws/vendedlogs/${AWS::StackName}/api
      RetentionInDays: !Ref LogRetentionDays

  Domain:
    Type: AWS::ApiGatewayV2::DomainName
    Condition: HasDomain
    Metadata:
      cfn-lint: {config: {ignore_checks: [W1030]}} # DomainNeedsCertificate rules out the empty default
    Properties:
      DomainName: !Ref DomainName
      DomainNameConfigurations:
        - {CertificateArn: !Ref CertificateArn, EndpointType: REGIONAL, SecurityPolicy: TLS_1_2}

  DomainMapping:
    Type: AWS::ApiGatewayV2::ApiMapping
    Condition: HasDomain
    Properties:
      DomainName: !Ref Domain
      ApiId: !Ref Api
      Stage: !Ref Api.Stage

  # ------------------------------------------------------------- Receiver

  Receiver:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: makefile
    Properties:
      Description: Verifies each delivery, and queues it or asks the worker for a reply.
      CodeUri: .
      Role: !GetAtt ReceiverRole.Arn
      MemorySize: !Ref MemorySize
      Timeout: 29 # for replies, just under the API's 30 s. Queued events get a response within 10 s.
      LoggingConfig:
        LogGroup: !Ref ReceiverLogs
      Environment:
        Variables:
          SOURCES_SECRET_ID: !Ref SourcesSecret
          SOURCES_TTL: !FindInMap [Settings, Sources, Ttl]
          QUEUE_URL: !Ref Queue
          BODY_BUCKET: !Ref BodyBucket
          WORKER_FUNCTION: !If [HasWorker, !Ref Worker, ""]
      Events:
        Deliveries:
          Type: HttpApi
          Properties: {ApiId: !Ref Api, Method: ANY, Path: "/webhooks/{proxy+}"}

  ReceiverLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  ReceiverRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: "sts:AssumeRole"}]
      Policies:
        - PolicyName: receiver
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["logs:CreateLogStream", "logs:PutLogEvents"]
                Resource: !GetAtt ReceiverLogs.Arn
              - Effect: Allow
                Action: ["secretsmanager:GetSecretValue"]
                Resource: !Ref SourcesSecret
              - Effect: Allow
                Action: ["sqs:SendMessage"]
                Resource: !GetAtt Queue.Arn
              - Effect: Allow
                Action: ["s3:PutObject"]
                Resource: !Sub ${BodyBucket.Arn}/*
              - !If
                - HasWorker
                - Effect: Allow # for replies
                  Action: ["lambda:InvokeFunction"]
                  Resource: !GetAtt Worker.Arn
                - !Ref AWS::NoValue

  # --------------------------------------------------------- Token issuer

  TokenIssuer:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: makefile
    Properties:
      Description: Gives Sensedia Events Hub its dynamic tokens.
      CodeUri: .
      Role: !GetAtt TokenIssuerRole.Arn
      MemorySize: !Ref MemorySize
      Timeout: 10
      LoggingConfig:
        LogGroup: !Ref TokenIssuerLogs
      Environment:
        Variables:
          SOURCES_SECRET_ID: !Ref SourcesSecret
          SOURCES_TTL: !FindInMap [Settings, Sources, Ttl]
          LEDGER_TABLE: !Ref LedgerTable
      Events:
        Tokens:
          Type: HttpApi
          Properties: {ApiId: !Ref Api, Method: POST, Path: "/token/{source}"}

  TokenIssuerLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  TokenIssuerRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: "sts:AssumeRole"}]
      Policies:
        - PolicyName: token-issuer
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["logs:CreateLogStream", "logs:PutLogEvents"]
                Resource: !GetAtt TokenIssuerLogs.Arn
              - Effect: Allow
                Action: ["secretsmanager:GetSecretValue"]
                Resource: !Ref SourcesSecret
              # Limited to token items, so that the token issuer cannot mark an event as done.
              - Effect: Allow
                Action: ["dynamodb:PutItem"]
                Resource: !GetAtt LedgerTable.Arn
                Condition:
                  ForAllValues:StringLike: {"dynamodb:LeadingKeys": ["token#*"]}

  # --------------------------------------------------------------- Worker

  Worker:
    Type: AWS::Serverless::Function
    Condition: HasWorker
    Metadata:
      BuildMethod: makefile
    Properties:
      Description: Handles each queued event once, and makes replies.
      CodeUri: .
      Role: !GetAtt WorkerRole.Arn
      MemorySize: !Ref WorkerMemorySize
      Timeout: !Ref WorkerTimeout
      LoggingConfig:
        LogGroup: !Ref WorkerLogs
      Environment:
        Variables:
          DELIVERY: !Ref Delivery
          EVENT_BUS: !If [HasBus, !Ref Bus, ""]
          DESTINATIONS_SECRET_ID: !Ref DestinationsSecret
          DESTINATIONS_TTL: !FindInMap [Settings, Sources, Ttl]
          WORKER_ROLE_ARN: !GetAtt WorkerRole.Arn
          MAX_ATTEMPTS: !Ref MaxAttempts
          HISTORY_TABLE: !If [HasHistory, !Ref HistoryTable, ""]
          HISTORY_DAYS: !Ref HistoryDays
          QUEUE_URL: !Ref Queue
          DEAD_LETTER_QUEUE_URL: !Ref DeadLetterQueue
          BODY_BUCKET: !Ref BodyBucket
          LEDGER_TABLE: !Ref LedgerTable
      Events:
        Messages:
          Type: SQS
          Properties:
            Queue: !GetAtt Queue.Arn
            BatchSize: 10
            FunctionResponseTypes: [ReportBatchItemFailures]
            # Do not use reserved concurrency instead: each throttled invocation uses up an attempt.
            ScalingConfig: {MaximumConcurrency: !Ref WorkerConcurrency}

  WorkerLogs:
    Type: AWS::Logs::LogGroup
    Condition: HasWorker
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  WorkerRole:
    Type: AWS::IAM::Role
    Condition: HasWorker
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: "sts:AssumeRole"}]
      Policies:
        # Add the permissions that your handler needs in a second policy, after this one.
        - PolicyName: worker
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["logs:CreateLogStream", "logs:PutLogEvents"]
                Resource: !GetAtt WorkerLogs.Arn
              # Lambda needs the first three actions to poll. The worker uses the last for backoff.
              - Effect: Allow
                Action: ["sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes", "sqs:ChangeMessageVisibility"]
                Resource: !GetAtt Queue.Arn
              # After a reply, the worker queues the event for other destinations that use the inbox.
              - Effect: Allow
                Action: ["sqs:SendMessage"]
                Resource: !GetAtt Queue.Arn
              # The destinations' queues, whose names start with the output DestinationQueuePrefix.
              # This has no condition: the queues can exist before Delivery is http, and Lambda
              # needs these permissions as soon as a trigger is created.
              - Effect: Allow
                Action: ["sqs:SendMessage", "sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes", "sqs:ChangeMessageVisibility"]
                Resource: !Sub
                  - arn:${AWS::Partition}:sqs:${AWS::Region}:${AWS::AccountId}:hg-${First}${Second}-*
                  - First: !Select [0, !Split ["-", !Select [2, !Split ["/", !Ref "AWS::StackId"]]]]
                    Second: !Select [1, !Split ["-", !Select [2, !Split ["/", !Ref "AWS::StackId"]]]]
              - Effect: Allow
                Action: ["dynamodb:PutItem", "dynamodb:GetItem", "dynamodb:DeleteItem"]
                Resource: !GetAtt LedgerTable.Arn
              # The worker writes to S3 too: a body that fits in the inbox can be too big for a
              # destination's queue, the bus or the history.
              - Effect: Allow
                Action: ["s3:GetObject", "s3:PutObject"]
                Resource: !Sub ${BodyBucket.Arn}/*
              - !If
                - HasBus
                - Effect: Allow
                  Action: ["events:PutEvents"]
                  Resource: !GetAtt Bus.Arn
                - Effect: Allow # for permanent errors, which cannot occur with a bus
                  Action: ["sqs:SendMessage"]
                  Resource: !GetAtt DeadLetterQueue.Arn
              - !If
                - HasForwarding
                - Effect: Allow
                  Action: ["secretsmanager:GetSecretValue"]
                  Resource: !Ref DestinationsSecret
                - !Ref AWS::NoValue
              - !If
                - HasForwarding
                - Effect: Allow # for a destination's rate limit
                  Action: ["dynamodb:UpdateItem"]
                  Resource: !GetAtt LedgerTable.Arn
                  Condition:
                    ForAllValues:StringLike: {"dynamodb:LeadingKeys": ["rate#*"]}
                - !Ref AWS::NoValue
              - !If
                - HasHistory
                - Effect: Allow
                  Action: ["dynamodb:PutItem", "dynamodb:GetItem"]
                  Resource: !GetAtt HistoryTable.Arn
                - !Ref AWS::NoValue

  Bus:
    Type: AWS::Events::EventBus
    Condition: HasBus
    Properties:
      Name: !Ref AWS::StackName

  # EventBridge drops events that match no rule. The archive lets you replay them.
  BusArchive:
    Type: AWS::Events::Archive
    Condition: HasBus
    Properties:
      SourceArn: !GetAtt Bus.Arn
      RetentionDays: 14

  # ------------------------------------------------------------- Key sync

  KeySyncer:
    Type: AWS::Serverless::Function
    Condition: HasKeySync
    Metadata:
      BuildMethod: makefile
      cfn-lint: {config: {ignore_checks: [ES1007, ES4000]}} # a failed run loses nothing, and the next run catches up
    Properties:
      Description: Copies QStash's signing keys into the sources marked sync.
      CodeUri: .
      Role: !GetAtt KeySyncerRole.Arn
      MemorySize: 128
      Timeout: 60
      LoggingConfig:
        LogGroup: !Ref KeySyncerLogs
      Environment:
        Variables:
          SOURCES_SECRET_ID: !Ref SourcesSecret
          QSTASH_TOKEN_SECRET_ID: !Ref QStashTokenSecret
      Events:
        Timer:
          Type: Schedule
          Properties:
            Schedule: rate(5 minutes) # QStash's last retry comes after about 30 minutes

  KeySyncerLogs:
    Type: AWS::Logs::LogGroup
    Condition: HasKeySync
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  KeySyncerRole:
    Type: AWS::IAM::Role
    Condition: HasKeySync
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement: [{Effect: Allow, Principal: {Service: lambda.amazonaws.com}, Action: "sts:AssumeRole"}]
      Policies:
        - PolicyName: key-sync
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["logs:CreateLogStream", "logs:PutLogEvents"]
                Resource: !GetAtt KeySyncerLogs.Arn
              - Effect: Allow
                Action: ["secretsmanager:GetSecretValue"]
                Resource: !Ref QStashTokenSecret
              - Effect: Allow
                Action: ["secretsmanager:GetSecretValue", "secretsmanager:PutSecretValue", "secretsmanager:UpdateSecretVersionStage"]
                Resource: !Ref SourcesSecret

  # --------------------------------------------------------------- Alarms
  # docs/reference/alarms.md gives the cause and the fix for each alarm. Anyone can send an unsigned
  # request, so only ThrottledAlarm and FloodAlarm count the 4xx responses to those.

  AlarmTopic:
    # checkov:skip=CKV_AWS_26:Alarms cannot publish to a topic that is encrypted with the AWS-managed key, and they contain no event data.
    Type: AWS::SNS::Topic

  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasEmail
    Metadata:
      cfn-lint: {config: {ignore_checks: [ES7000]}} # nobody would read a queue of undelivered e-mail
    Properties:
      TopicArn: !Ref AlarmTopic
      Protocol: email
      Endpoint: !Ref AlarmEmail

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The dead-letter queue has events, which SQS deletes when they expire. Run hookgate dlq list.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt DeadLetterQueue.QueueName}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  # An old event is normal if its app asked for a long Retry-After. So the alarm also requires one
  # of two things: more events are waiting than were received in five minutes, or the age is over
  # 7,800 s, which is longer than two retries of an hour each.
  OldMessageAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: An event has waited for 30 minutes. The queue's consumer is not running or cannot keep up.
      Metrics:
        - {Id: backlog, Expression: "IF((waiting > taken) OR (age > 7800), age, 0)"}
        - Id: age
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/SQS, MetricName: ApproximateAgeOfOldestMessage, Dimensions: [{Name: QueueName, Value: !GetAtt Queue.QueueName}]}
            Stat: Maximum
            Period: 300
        - Id: waiting
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/SQS, MetricName: ApproximateNumberOfMessagesVisible, Dimensions: [{Name: QueueName, Value: !GetAtt Queue.QueueName}]}
            Stat: Minimum
            Period: 300
        - Id: taken
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/SQS, MetricName: NumberOfMessagesReceived, Dimensions: [{Name: QueueName, Value: !GetAtt Queue.QueueName}]}
            Stat: Sum
            Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1800
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  # OldMessageAlarm misses events that keep failing, because SQS's age metric ignores a message
  # that has been received three times.
  WorkerAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasWorker
    Properties:
      AlarmDescription: An event has failed five times, or the worker has crashed. See the worker's log for the cause.
      Metrics:
        - {Id: failures, Expression: SUM(METRICS())}
        - Id: stuck
          ReturnData: false
          MetricStat:
            Metric: {Namespace: hookgate, MetricName: Stuck, Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]}
            Stat: Sum
            Period: 300
        - Id: crashes
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref Worker}]}
            Stat: Sum
            Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  # A failing destination with too few events for this threshold sets off WorkerAlarm instead.
  DestinationAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasForwarding
    Properties:
      AlarmDescription: A destination has been failing for ten minutes. Find its name in the worker's log, and run hookgate forward test.
      Namespace: hookgate
      MetricName: ForwardFailed
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 2
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 5
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  # SQS counts an event that is waiting for a retry as in flight. The threshold is twice what the
  # largest WorkerConcurrency can process concurrently, and a sixth of SQS's limit of 120,000.
  InFlightAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Retries are piling up. At about 120,000 events in flight, the queue stops delivering for every source.
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesNotVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt Queue.QueueName}]
      Statistic: Maximum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 20000
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  ServerErrorAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Senders are getting 5xx responses. Events are lost if the senders run out of retries.
      Namespace: AWS/ApiGateway
      MetricName: 5xx
      Dimensions: [{Name: ApiId, Value: !Ref Api}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 3
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  ReplyAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Senders that wait for a reply are getting errors. hookgate does not retry these events, so only the sender can. Run hookgate events list --status failed.
      Namespace: hookgate
      MetricName: ReplyFailed
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 3
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  # An HTTP API has no metric for throttling, and a throttled request reaches no function, so this
  # filter counts 429s in the access log. It skips those with lambdaStatus 200: they are app replies.
  ThrottledFilter:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref ApiLogs
      FilterPattern: '{ $.status = "429" && $.lambdaStatus != "200" }'
      MetricTransformations:
        - MetricNamespace: hookgate
          MetricName: Throttled
          MetricValue: "1"
          Dimensions: [{Key: Stack, Value: $.stack}]

  ThrottledAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: API Gateway is throttling requests with 429, and some senders do not retry. Raise ThrottleRate, unless the traffic is an attack.
      Namespace: hookgate
      MetricName: Throttled
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  # A flood of requests below ThrottleRate blocks no sender, but you still pay for it.
  FloodAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: At least ten requests per second have been refused for ten minutes. The access log has the callers' IP addresses.
      Namespace: AWS/ApiGateway
      MetricName: 4xx
      Dimensions: [{Name: ApiId, Value: !Ref Api}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 2
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 3000
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  TokenIssuerAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A token request from Sensedia Events Hub failed. Without a token, the hub drops messages.
      Metrics:
        - {Id: failures, Expression: SUM(METRICS())}
        - Id: refusals
          ReturnData: false
          MetricStat:
            Metric: {Namespace: hookgate, MetricName: TokenFailed, Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]}
            Stat: Sum
            Period: 300
        - Id: crashes
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/Lambda, MetricName: Errors, Dimensions: [{Name: FunctionName, Value: !Ref TokenIssuer}]}
            Stat: Sum
            Period: 300
        - Id: throttles
          ReturnData: false
          MetricStat:
            Metric: {Namespace: AWS/Lambda, MetricName: Throttles, Dimensions: [{Name: FunctionName, Value: !Ref TokenIssuer}]}
            Stat: Sum
            Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  MisconfiguredAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A source is misconfigured, so its requests get 503. Run hookgate doctor.
      Namespace: hookgate
      MetricName: Misconfigured
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  StaleSourcesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The sources or the destinations document cannot be re-read. The functions keep using the cached document for at most an hour.
      Namespace: hookgate
      MetricName: StaleSources
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 2
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  NextKeyAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A request was signed with a source's next key, so the sender has rolled its keys. After one more roll, every request will be refused. Run hookgate keys sync.
      Namespace: hookgate
      MetricName: NextKeyUsed
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  SignedRefusedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Correctly signed requests are being refused. The log has the reason.
      Namespace: hookgate
      MetricName: SignedRefused
      Dimensions: [{Name: Stack, Value: !Ref "AWS::StackName"}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  KeySyncAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasKeySync
    Properties:
      AlarmDescription: Key sync keeps failing. If the keys are rolled in QStash's console, hookgate will not get the new ones.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref KeySyncer}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 3
      DatapointsToAlarm: 2
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 1
      TreatMissingData: notBreaching
      AlarmActions: [!Ref AlarmTopic]

  # ------------------------------------------------------------ Dashboard

  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Properties:
      DashboardBody: !Sub |
        {"widgets": [
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Requests", "region": "${AWS::Region}", "stat": "Sum", "period": 300, "metrics": [
              ["hookgate", "Accepted", "Stack", "${AWS::StackName}"],
              ["hookgate", "Refused", "Stack", "${AWS::StackName}"],
              ["hookgate", "Throttled", "Stack", "${AWS::StackName}"],
              ["hookgate", "TokensIssued", "Stack", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Events", "region": "${AWS::Region}", "stat": "Sum", "period": 300, "metrics": [
              ["hookgate", "Handled", "Stack", "${AWS::StackName}"],
              ["hookgate", "Duplicate", "Stack", "${AWS::StackName}"],
              ["hookgate", "Filtered", "Stack", "${AWS::StackName}"],
              ["hookgate", "ForwardFailed", "Stack", "${AWS::StackName}"],
              ["hookgate", "Failed", "Stack", "${AWS::StackName}"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Trouble", "region": "${AWS::Region}", "stat": "Sum", "period": 300, "metrics": [
              ["hookgate", "SignedRefused", "Stack", "${AWS::StackName}"],
              ["hookgate", "NextKeyUsed", "Stack", "${AWS::StackName}"],
              ["hookgate", "Misconfigured", "Stack", "${AWS::StackName}"],
              ["hookgate", "StaleSources", "Stack", "${AWS::StackName}"],
              ["hookgate", "ReplyFailed", "Stack", "${AWS::StackName}"],
              ["hookgate", "TokenFailed", "Stack", "${AWS::StackName}"],
              ["hookgate", "Unrecorded", "Stack", "${AWS::StackName}"],
              ["AWS/ApiGateway", "5xx", "ApiId", "${Api}"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Latency, p99 (ms)", "region": "${AWS::Region}", "stat": "p99", "period": 300, "metrics": [
              ["AWS/ApiGateway", "Latency", "ApiId", "${Api}"],
              ["AWS/Lambda", "Duration", "FunctionName", "${Receiver}"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Waiting messages", "region": "${AWS::Region}", "stat": "Maximum", "period": 300, "metrics": [
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${Queue.QueueName}"],
              ["AWS/SQS", "ApproximateNumberOfMessagesNotVisible", "QueueName", "${Queue.QueueName}"],
              ["AWS/SQS", "ApproximateNumberOfMessagesVisible", "QueueName", "${DeadLetterQueue.QueueName}"]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Oldest message (s)", "region": "${AWS::Region}", "stat": "Maximum", "period": 300, "metrics": [
              ["AWS/SQS", "ApproximateAgeOfOldestMessage", "QueueName", "${Queue.QueueName}"]]}},
          {"type": "log", "width": 24, "height": 6, "properties": {
            "title": "Refusals", "region": "${AWS::Region}", "view": "table",
            "query": "SOURCE '${ReceiverLogs}' | SOURCE '${TokenIssuerLogs}' | filter outcome = 'refused' | stats count(*) as requests, latest(check) as cause by source, reason | sort requests desc | limit 20"}}
        ]}

# The hookgate CLI finds the stack's parts by these names.
Outputs:
  WebhookUrl:
    Description: The base URL for senders. Append a source's name.
    Value: !If
      - HasDomain
      - !Sub https://${DomainName}/webhooks/
      - !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/webhooks/
  TokenUrl:
    Description: The base URL from which Sensedia fetches dynamic tokens. Append a source's name.
    Value: !If
      - HasDomain
      - !Sub https://${DomainName}/token/
      - !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/token/
  DomainTarget:
    Condition: HasDomain
    Description: The target for the custom domain's DNS record.
    Value: !GetAtt Domain.RegionalDomainName
  SourcesSecretArn:
    Description: The secret that holds the sources document.
    Value: !Ref SourcesSecret
  SourcesTtl:
    Description: How long a change to the sources takes to reach every instance.
    Value: !FindInMap [Settings, Sources, Ttl]
  SourcesVersion:
    Description: The version of the sources document that the receiver reads. The CLI writes nothing newer.
    Value: "2"
  Delivery:
    Description: Where events go.
    Value: !Ref Delivery
  DestinationsSecretArn:
    Description: The secret that holds the destinations document.
    Value: !Ref DestinationsSecret
  DestinationsVersion:
    Description: The version of the destinations document that the worker reads. The CLI writes nothing newer.
    Value: "2"
  DestinationsStackName:
    Description: The companion stack, in which the CLI keeps each destination's queue.
    Value: !Sub ${AWS::StackName}-destinations
  DestinationQueuePrefix:
    Description: The required prefix for the name of each destination's queue.
    # The prefix has twelve hex digits of the stack's id. It is always 16 characters long, so no
    # stack's prefix starts with another's, and a 64-character destination name fits SQS's limit of 80.
    Value: !Sub
      - hg-${First}${Second}-
      - First: !Select [0, !Split ["-", !Select [2, !Split ["/", !Ref "AWS::StackId"]]]]
        Second: !Select [1, !Split ["-", !Select [2, !Split ["/", !Ref "AWS::StackId"]]]]
  WorkerArn:
    Condition: HasWorker
    Description: The function that each destination's queue triggers.
    Value: !GetAtt Worker.Arn
  WorkerRoleArn:
    Condition: HasWorker
    Description: The worker's role. A Lambda function that is a destination must allow this role to invoke it.
    Value: !GetAtt WorkerRole.Arn
  WorkerTimeout:
    Description: Seconds that the worker has for a batch.
    Value: !Ref WorkerTimeout
  WorkerConcurrency:
    Description: The maximum number of worker instances for a queue, unless its destination sets concurrency.
    Value: !Ref WorkerConcurrency
  MaxAttempts:
    Description: Delivery attempts for an event, unless its destination sets maxAttempts.
    Value: !Ref MaxAttempts
  HistoryTableName:
    Description: The table that holds the history.
    Value: !Ref HistoryTable
  HistoryDays:
    Description: Days that the history keeps an event.
    Value: !Ref HistoryDays
  ReceiverLogGroup:
    Description: The receiver's log, which says why a delivery was refused.
    Value: !Ref ReceiverLogs
  TokenIssuerLogGroup:
    Description: The token issuer's log.
    Value: !Ref TokenIssuerLogs
  QStashTokenSecretArn:
    Condition: HasKeySync
    Description: The secret that holds QStash's API tokens, for key sync.
    Value: !Ref QStashTokenSecret
  QueueUrl:
    Description: The inbox, which is the queue of verified events.
    Value: !Ref Queue
  DeadLetterQueueUrl:
    Description: The queue of events that could not be handled.
    Value: !Ref DeadLetterQueue
  DeadLetterQueueArn:
    Description: The dead-letter queue's ARN, for use in a redrive policy.
    Value: !GetAtt DeadLetterQueue.Arn
  BodyBucketName:
    Description: The bucket of bodies that are too big for a message.
    Value: !Ref BodyBucket
  LedgerTableName:
    Description: The ledger, which records which events are done.
    Value: !Ref LedgerTable
  EventBusName:
    Condition: HasBus
    Description: The bus that events are published to.
    Value: !Ref Bus
  AlarmTopicArn:
    Description: The topic that alarms notify.
    Value: !Ref AlarmTopic
