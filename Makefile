.DEFAULT_GOAL := help
.PHONY: help run demo test lint apidiff lint-python soak bench fuzz vulncheck test-interop test-emulators test-gitea test-browser screenshot test-template test-deploy dist rename

PORT ?= 8080
DELIVERIES ?= 20000
SEED ?= 1
MEMORY ?= 4096
FUZZTIME ?= 3m

help: ## List the targets
	@awk -F':.*## ' '/^[a-z-]+:.*## / {printf "  make %-14s %s\n", $$1, $$2}' Makefile

# ---- These need only Go.

run: ## Serve the whole system on 127.0.0.1 (PORT, SOURCES=file, FORWARD=http://..., SIGN_AS=scheme, PUBLIC_URL=https://..., FRESH=1)
	@echo "Building. The first time takes a few minutes."
	@go build -o bin/local ./cmd/local
	@exec bin/local -port '$(PORT)' -sources '$(SOURCES)' -public-url '$(PUBLIC_URL)' -forward '$(FORWARD)' -sign-as '$(SIGN_AS)' $(if $(filter-out 0 false no,$(FRESH)),-fresh)

demo: ## Run the tour of "make run", and exit
	@go run ./cmd/local -demo -port 0

# Several packages' tests mostly wait, so four run at a time even on two cores.
TESTFLAGS ?= -p 4

# Some tests run the functions' binaries, which Go's test cache cannot see.
test: ## Run the tests, and check the docs' links (TESTFLAGS=-race)
	go test -count=1 $(TESTFLAGS) ./...

LINTER := .tools/golangci-lint-v2.15.0/golangci-lint

lint: $(LINTER) ## Lint all Go code, tests too
	$(LINTER) run ./...
	cd test/interop && ../../$(LINTER) run ./...
	cd test/browser && ../../$(LINTER) run ./...

$(LINTER):
	GOBIN='$(CURDIR)/$(@D)' go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(subst .tools/golangci-lint-,,$(@D))

RELEASED := a1c73be 237d773
APIDIFF := .tools/apidiff-v0.0.0-20261211212107-2c960c75c82f/apidiff

apidiff: $(APIDIFF) ## Fail if pkg/ breaks a program that was written for a release (git)
	@for commit in $(RELEASED); do tools/apidiff.sh '$(CURDIR)/$(APIDIFF)' $$commit || exit 1; done

$(APIDIFF):
	GOBIN='$(CURDIR)/$(@D)' go install golang.org/x/exp/cmd/apidiff@$(subst .tools/apidiff-,,$(@D))

soak: ## Send deliveries through injected faults, and count them (DELIVERIES, SEED, DELIVERY=handler|http|queues|replies, MEMORY=MiB)
	go test -tags soak -count=1 -timeout 0 -v -failfast -run '$(if $(DELIVERY),Lost/$(DELIVERY))' ./test/soak -deliveries $(DELIVERIES) -seed $(SEED) -memory $(MEMORY)

bench: ## Measure cold starts, verification and memory against a typical receiver (Linux)
	-@$(MAKE) --silent -C test/interop node_modules/installed
	go run ./test/bench

fuzz: ## Fuzz each parser (FUZZTIME each)
	@grep -r --include='*_test.go' '^func Fuzz' internal pkg | sed 's|/[^/]*:func \([A-Za-z]*\).*| \1|' | \
	while read -r package target; do \
		echo "$$target"; go test "./$$package" -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 5s || exit 1; \
	done

vulncheck: ## Look for known vulnerabilities in the dependencies (needs vuln.go.dev)
	go run golang.org/x/vuln/cmd/govulncheck@v1.10.0 ./...

dist: ## Archive the last commit as dist/hookgate.tar.gz
	mkdir -p dist
	git archive --prefix hookgate/ -o dist/hookgate.tar.gz HEAD

SOURCE_DIRS := cmd functions internal pkg test

rename: ## Rename the Go module (MODULE=github.com/you/hooks)
	@test -n '$(MODULE)' || { echo 'Say to what, as in: make rename MODULE=github.com/you/hooks'; exit 1; }
	old=$$(go list -m) && go mod edit -module '$(MODULE)' && \
	for file in $$(grep -rlF --exclude-dir=node_modules "$$old" $(SOURCE_DIRS) docs *.md .golangci.yml); do \
		sed "s|$$old|$(MODULE)|g" "$$file" > "$$file.new" && mv "$$file.new" "$$file" || exit 1; \
	done
	gofmt -w $(SOURCE_DIRS)

# ---- These also need Python, Node, Java, Chromium or micromamba. What they install stays in the project.

.tools/%/installed: tools/%.txt
	python3 -m venv --clear $(@D)
	$(@D)/bin/pip install --quiet --requirement $<
	touch $@

lint-python: .tools/python-lint/installed ## Lint and type-check the Python scripts (Python)
	.tools/python-lint/bin/ruff check --no-cache test examples
	.tools/python-lint/bin/mypy --cache-dir /dev/null --disallow-untyped-defs --ignore-missing-imports test/template test/deploy test/interop/*.py examples/python

test-interop: ## Cross-check signatures with the senders' own libraries (Python, Node, Java, Maven)
	$(MAKE) -C test/interop test

ELASTICMQ := .tools/elasticmq
RIE := .tools/aws-lambda-rie-v0.0.0-20261030222936-bef5c4ba774d/aws-lambda-rie

test-emulators: $(ELASTICMQ)/installed $(RIE) ## Test against ElasticMQ and AWS's runtime interface emulator (Linux, Java, Maven)
	go test -count=1 ./internal/store/deadletter -elasticmq '$(abspath $(ELASTICMQ))'
	go test -tags emulators -count=1 ./test/emulators -elasticmq '$(abspath $(ELASTICMQ))' -rie '$(abspath $(RIE))'

$(ELASTICMQ)/installed: tools/elasticmq/pom.xml
	rm -rf '$(@D)'
	mvn --batch-mode --quiet --file $< -DoutputDirectory='$(abspath $(@D))' org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies
	touch $@

$(RIE):
	GOBIN='$(CURDIR)/$(@D)' go install github.com/aws/aws-lambda-runtime-interface-emulator/cmd/aws-lambda-rie@$(subst .tools/aws-lambda-rie-,,$(@D))

GITEA_VERSION := 1.25.5
GITEA := .tools/gitea-$(GITEA_VERSION)

test-gitea: $(GITEA)/installed ## Push to a real Gitea on loopback, and see its webhook arrive (micromamba)
	go test -tags gitea -count=1 ./test/gitea -programs '$(abspath $(GITEA))/bin'

# The package brings git with it.
$(GITEA)/installed:
	rm -rf '$(@D)'
	micromamba create --yes --quiet --prefix '$(abspath $(@D))' --override-channels --channel conda-forge gitea=$(GITEA_VERSION)
	touch $@

test-browser: ## Use the inspector in a headless browser (Chromium)
	cd test/browser && go test -count=1 ./...

screenshot: ## Take a picture of each of the inspector's pages, and update the README's (Chromium)
	mkdir -p bin/screenshots
	cd test/browser && go test -count=1 -run Screenshots . -screenshots '$(CURDIR)/bin/screenshots'
	cp bin/screenshots/list.png docs/inspector.png

# No check may reach AWS, whatever credentials the caller has.
OFFLINE := SAM_CLI_TELEMETRY=0 AWS_EC2_METADATA_DISABLED=true AWS_ENDPOINT_URL=http://127.0.0.1:1 \
	AWS_ACCESS_KEY_ID=test AWS_SECRET_ACCESS_KEY=test AWS_DEFAULT_REGION=us-east-1

test-template: .tools/sam/installed .tools/checkov/installed ## Validate, lint, transform and build the template (Python)
	$(OFFLINE) .tools/sam/bin/sam validate --lint
	$(OFFLINE) .tools/sam/bin/cfn-lint --config-file tools/cfn-lint.yaml --template template.yaml
	rm -rf .aws-sam/companion && go run ./test/template/companion .aws-sam/companion
	$(OFFLINE) .tools/sam/bin/cfn-lint --config-file tools/cfn-lint.yaml --template .aws-sam/companion/*.json
	$(OFFLINE) .tools/checkov/bin/checkov --config-file tools/checkov.yaml --file template.yaml
	$(OFFLINE) .tools/sam/bin/python test/template/transform.py
	$(OFFLINE) .tools/sam/bin/python test/template/snippets.py
	$(OFFLINE) .tools/sam/bin/sam build

test-deploy: .tools/moto/installed .tools/sam/installed .tools/ministack/installed ## Deploy to an emulator, and try a copy as a newcomer would (Python, Node)
	go test -tags deploy -count=1 -timeout 45m -v ./test/deploy

# ---- "sam build" calls these. It does not pass the architecture, so they read it from the template.

ARCHITECTURE = $(sort $(shell sed -n 's/^ *Architectures: *\[* *\([a-z0-9_]*\).*/<\1>/p' template.yaml))
GOARCH_<arm64> := arm64
GOARCH_<x86_64> := amd64
LAMBDA_GOARCH = $(or $(GOARCH_$(ARCHITECTURE)),$(error template.yaml must name one architecture, as in "Architectures: [arm64]"))
BUILD = CGO_ENABLED=0 GOOS=linux GOARCH=$(LAMBDA_GOARCH) \
	go build -tags lambda.norpc -trimpath -buildvcs=false -ldflags '-s -w' -o '$(ARTIFACTS_DIR)/bootstrap'

build-Receiver:
	$(BUILD) ./functions/receiver

build-TokenIssuer:
	$(BUILD) ./functions/token-issuer

build-Worker:
	$(BUILD) ./functions/worker

build-KeySyncer:
	$(BUILD) ./functions/key-sync
