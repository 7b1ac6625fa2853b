AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: hookgate - a webhook endpoint that lets in only what the sender signed, and loses nothing that it acknowledged.

# The resources are grouped by job: state, front door, receiver, token issuer,
# worker, key sync, alarms, dashboard. CloudFormation names them, so stacks can
# share an account. Never change a logical id under "State": that makes a new,
# empty resource.

Parameters:
  Delivery:
    Type: String
    Default: handler
    AllowedValues: [handler, http, eventbridge, queue]
    Description: Where events go. handler runs your Go function, http forwards to your own apps, eventbridge publishes to a bus, and queue leaves them for a consumer of your own.
  MaxAttempts:
    Type: Number
    Default: 10
    MinValue: 5
    MaxValue: 200 # about a week, which leaves as long in the dead-letter queue
    Description: Attempts at an event before it goes to the dead-letter queue. 10 take about three hours, 32 a day, and 100 over three days. More attempts reach the limit of SQS on messages in flight sooner.
  HistoryDays:
    Type: Number
    Default: 14
    # A range would let in 0.5.
    AllowedValues: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30]
    Description: Days to keep each event, with its body, to search and replay. 0 keeps none.
  ThrottleRate:
    Type: Number
    Default: 200
    MinValue: 1
    Description: Requests a second that each route takes before it answers 429. This also caps what a flood can cost.
  ThrottleBurst:
    Type: Number
    Default: 400
    MinValue: 1
    Description: Requests that each route takes at once. An account's quota is 5,000, and in some Regions 1,250.
  MemorySize:
    Type: Number
    Default: 256
    MinValue: 128
    MaxValue: 10240
    Description: Megabytes for the receiver and the token issuer. Lambda gives CPU in proportion.
  WorkerMemorySize:
    Type: Number
    Default: 512
    MinValue: 256
    MaxValue: 10240
    Description: Megabytes for the worker, which holds up to ten events at once.
  WorkerTimeout:
    Type: String
    Default: "30"
    AllowedValues: ["10", "30", "60", "120", "300", "900"]
    Description: Seconds that the worker has for a batch, or for a reply. The queue's visibility timeout follows from it.
  WorkerConcurrency:
    Type: Number
    Default: 5
    MinValue: 2
    MaxValue: 1000
    Description: The most worker instances at once for queued events. Each runs up to ten at a time. It does not limit replies.
  KeySync:
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
    Description: Whether to copy QStash's signing keys, every five minutes, into the sources marked sync.
  LogRetentionDays:
    Type: Number
    Default: 30
    AllowedValues: [1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653]
    Description: Days to keep logs.
  AlarmEmail:
    Type: String
    Default: ""
    AllowedPattern: ^$|^[^@\s]+@[^@\s]+$
    Description: Optional. An address for the alarms, which must confirm its subscription.
  DomainName:
    Type: String
    Default: ""
    AllowedPattern: ^$|^[a-z0-9.-]+$
    Description: Optional. A custom domain such as hooks.example.com. Point its DNS at the output DomainTarget.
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
  # Six times the worker's timeout, as Lambda advises. A template cannot multiply.
  Visibility:
    "10": {Seconds: 60}
    "30": {Seconds: 180}
    "60": {Seconds: 360}
    "120": {Seconds: 720}
    "300": {Seconds: 1800}
    "900": {Seconds: 5400}
  Settings:
    Sources: {Ttl: 60s} # how long an instance trusts its copy of the keys, or of the destinations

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
    Architectures: [arm64] # the Makefile builds for what this line says
    Handler: bootstrap
    Environment:
      Variables:
        STACK_NAME: !Ref AWS::StackName # the metrics' one dimension
    LoggingConfig:
      LogFormat: JSON
      ApplicationLogLevel: INFO # any higher would drop the lines that carry metrics
      SystemLogLevel: INFO # any higher would drop the reports that carry durations

Resources:
  # ---------------------------------------------------------------- State
  # Keys and acknowledged events outlive any update, and the stack itself.

  SourcesSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      # No SecretString: a change to one would overwrite the keys.
      Description: !Sub The sources document of ${AWS::StackName}. Edit it with the hookgate CLI.

  # It has no condition, so it stays the same secret when Delivery changes, and
  # can be filled before the first event needs it.
  DestinationsSecret:
    Type: AWS::SecretsManager::Secret
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub The destinations document of ${AWS::StackName}. Edit it with hookgate forward.

  # The API token can publish anywhere, so it is kept from the functions that
  # face the internet.
  QStashTokenSecret:
    Type: AWS::SecretsManager::Secret
    Condition: HasKeySync
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub The QStash API tokens of ${AWS::StackName}, for key sync.

  Queue:
    Type: AWS::SQS::Queue
    # checkov:skip=CKV_AWS_27:SQS encrypts it with a key of its own, which the check does not know.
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
    # checkov:skip=CKV_AWS_27:SQS encrypts it with a key of its own, which the check does not know.
    Metadata:
      cfn-lint: {config: {ignore_checks: [ES6000]}} # this is the end of the line
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      SqsManagedSseEnabled: true
      MaximumMessageSize: 1048576
      MessageRetentionPeriod: 1209600

  BodyBucket:
    Type: AWS::S3::Bucket
    # checkov:skip=CKV_AWS_18:Access logs need a second bucket. Only two roles can reach this one.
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
          # 30 days in the history, then a replay's 14 each in the inbox, a destination's
          # queue and the dead-letter queue, and those three again after a redrive, is 114.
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

  LedgerTable:
    Type: AWS::DynamoDB::Table
    # checkov:skip=CKV_AWS_28:A restored ledger would be out of date. Without it events are repeated, never lost.
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions: [{AttributeName: pk, AttributeType: S}]
      KeySchema: [{AttributeName: pk, KeyType: HASH}]
      TimeToLiveSpecification: {AttributeName: expiresAt, Enabled: true}
      SSESpecification: {SSEEnabled: true}

  # It has no condition, so that HistoryDays=0 deletes nothing. Empty, it is free.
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
      SSESpecification: {SSEEnabled: false} # DynamoDB's own key encrypts it, at no charge

  # ----------------------------------------------------------- Front door

  Api:
    Type: AWS::Serverless::HttpApi
    Properties:
      DefaultRouteSettings:
        ThrottlingRateLimit: !Ref ThrottleRate
        ThrottlingBurstLimit: !Ref ThrottleBurst
      AccessLogSettings:
        DestinationArn: !GetAtt ApiLogs.Arn
        # No query string: it may hold a token. ThrottledFilter reads stack, status and lambdaStatus.
        Format: !Sub '{"stack":"${AWS::StackName}","requestId":"$context.requestId","time":"$context.requestTime","ip":"$context.identity.sourceIp","method":"$context.httpMethod","path":"$context.path","status":"$context.status","lambdaStatus":"$context.integration.integrationStatus","latency":"$context.responseLatency","error":"$context.integrationErrorMessage"}'

  ApiLogs:
    Type: AWS::Logs::LogGroup
    DeletionPolicy: Delete
    UpdateReplacePolicy: Retain # a new name makes a new group, and must not erase the old lines
    Properties:
      # Under any other prefix, each group can use up some of the account's
      # log resource policy, and deployments fail once that is full.
      LogGroupName: !Sub /aws/vendedlogs/${AWS::StackName}/api
      RetentionInDays: !Ref LogRetentionDays

  Domain:
    Type: AWS::ApiGatewayV2::DomainName
    Condition: HasDomain
    Metadata:
      cfn-lint: {config: {ignore_checks: [W1030]}} # the rule above keeps the empty default out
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
      Timeout: 29 # for a reply, within the API's 30. A queued source is answered within 10.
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
              # Only its own items, so that it cannot mark an event as done.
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
            # Reserved concurrency would throttle, and a throttle spends a retry.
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
        # Give what your handler needs in a second policy, after this one.
        - PolicyName: worker
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: ["logs:CreateLogStream", "logs:PutLogEvents"]
                Resource: !GetAtt WorkerLogs.Arn
              # Lambda polls with the first three. The last delays a retry.
              - Effect: Allow
                Action: ["sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes", "sqs:ChangeMessageVisibility"]
                Resource: !GetAtt Queue.Arn
              # An event that gets a reply is queued here for other destinations that have no queue.
              - Effect: Allow
                Action: ["sqs:SendMessage"]
                Resource: !GetAtt Queue.Arn
              # The destinations' queues, by the output DestinationQueuePrefix. They
              # can be made before Delivery is http, and a trigger needs this at once.
              - Effect: Allow
                Action: ["sqs:SendMessage", "sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes", "sqs:ChangeMessageVisibility"]
                Resource: !Sub
                  - arn:${AWS::Partition}:sqs:${AWS::Region}:${AWS::AccountId}:hg-${First}${Second}-*
                  - First: !Select [0, !Split ["-", !Select [2, !Split ["/", !Ref "AWS::StackId"]]]]
                    Second: !Select [1, !Split ["-", !Select [2, !Split ["/", !Ref "AWS::StackId"]]]]
              - Effect: Allow
                Action: ["dynamodb:PutItem", "dynamodb:GetItem", "dynamodb:DeleteItem"]
                Resource: !GetAtt LedgerTable.Arn
              # A body that fitted the inbox may be too big for a destination's
              # queue, a bus or the history, and then moves to S3.
              - Effect: Allow
                Action: ["s3:GetObject", "s3:PutObject"]
                Resource: !Sub ${BodyBucket.Arn}/*
              - !If
                - HasBus
                - Effect: Allow
                  Action: ["events:PutEvents"]
                  Resource: !GetAtt Bus.Arn
                - Effect: Allow # for permanent errors, which a bus never gives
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
                - Effect: Allow # for a destination's rate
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

  # A bus drops what no rule matches. The archive lets you replay it.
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
      cfn-lint: {config: {ignore_checks: [ES1007, ES4000]}} # a missed run holds nothing, and the next makes up for it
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
            Schedule: rate(5 minutes) # QStash's last retry comes after about 30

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
  # docs/guides/runbook.md has the cause and the fix for each. Only ThrottledAlarm and
  # FloodAlarm count a 4xx to an unsigned request, since anyone can send those.

  AlarmTopic:
    # checkov:skip=CKV_AWS_26:Alarms cannot publish to a topic under the AWS-managed key, and they hold no event data.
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
      AlarmDescription: Events wait in the dead-letter queue, and expire there. See hookgate dlq list.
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

  # Age alone would ring for an event whose app asked for a long Retry-After. So
  # more events must also wait than were taken in five minutes, or the age must be
  # over 7,800 s, which two retries of an hour cannot explain.
  OldMessageAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: An event has waited for 30 minutes. Its consumer is not running, or cannot keep up.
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

  # The alarm above misses these: SQS does not count the age of a message that
  # has been received three times.
  WorkerAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasWorker
    Properties:
      AlarmDescription: An event has failed five times, or the worker has crashed. Its log says why.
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

  # A destination that has few events rings the alarm above instead.
  DestinationAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasForwarding
    Properties:
      AlarmDescription: A destination has been failing for ten minutes. The worker's log names it. Try hookgate forward test.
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

  # An event that waits for its retry is in flight too. The threshold is twice what
  # the most workers can hold, and leaves five sixths of the limit in which to act.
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
      AlarmDescription: Senders are getting 5xx answers, and will not retry for ever.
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
      AlarmDescription: Senders that wait for a reply are getting no 2xx, and only they can retry. See hookgate events list --status failed.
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

  # An HTTP API has no metric for throttling, and no function sees such a request.
  # If Lambda answered 200, the 429 is an app's own reply.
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
      AlarmDescription: The gateway is answering 429, and not every sender retries. Raise ThrottleRate, unless it is a flood.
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

  # A flood below the throttle turns no sender away, but is billed.
  FloodAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Ten requests a second have been refused for ten minutes. The access log says from where.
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
      AlarmDescription: The hub asked for a token and got none. Without one it drops messages.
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
      AlarmDescription: A source is faulty, and its requests get 503. Run hookgate doctor.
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
      AlarmDescription: The sources or the destinations document cannot be re-read. Old copies serve for an hour at most.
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
      AlarmDescription: A delivery verified under a next key, so one more roll will refuse everything. Run hookgate keys sync.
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
      AlarmDescription: Key sync keeps failing, so a roll in QStash's console would not heal.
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
    Description: Where senders deliver. Add a source's name.
    Value: !If
      - HasDomain
      - !Sub https://${DomainName}/webhooks/
      - !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/webhooks/
  TokenUrl:
    Description: Where Sensedia fetches dynamic tokens. Add a source's name.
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
    Description: How the name of each destination's queue must start.
    # Twelve digits of the stack's id. Every prefix is 16 characters long, so none
    # starts with another, and a name of 64 fits into the 80 that SQS allows.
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
    Description: The role that a Lambda function must let in, to be a destination.
    Value: !GetAtt WorkerRole.Arn
  WorkerTimeout:
    Description: Seconds that the worker has for a batch.
    Value: !Ref WorkerTimeout
  WorkerConcurrency:
    Description: The most worker instances for a queue, unless its destination has a concurrency.
    Value: !Ref WorkerConcurrency
  MaxAttempts:
    Description: Attempts at an event, unless its destination has maxAttempts.
    Value: !Ref MaxAttempts
  HistoryTableName:
    Description: The table that holds the history.
    Value: !Ref HistoryTable
  HistoryDays:
    Description: How long the history keeps an event.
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
    Description: The queue of verified events.
    Value: !Ref Queue
  DeadLetterQueueUrl:
    Description: The queue of events that could not be handled.
    Value: !Ref DeadLetterQueue
  DeadLetterQueueArn:
    Description: The same queue, as a redrive policy names it.
    Value: !GetAtt DeadLetterQueue.Arn
  BodyBucketName:
    Description: The bucket of bodies that are too big for a message.
    Value: !Ref BodyBucket
  LedgerTableName:
    Description: The table that remembers which events are done.
    Value: !Ref LedgerTable
  EventBusName:
    Condition: HasBus
    Description: The bus that events are published to.
    Value: !Ref Bus
  AlarmTopicArn:
    Description: The topic that alarms notify.
    Value: !Ref AlarmTopic
