name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 6 * * 1" # a vulnerability can appear without a commit

permissions:
  contents: read

jobs:
  make:
    runs-on: ${{ matrix.runner || 'ubuntu-latest' }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        targets:
          - lint apidiff lint-python
          - test demo TESTFLAGS=-race
          - soak DELIVERIES=2000
          - test-interop test-emulators test-browser
          - test-gitea
          - test-template test-deploy
          - vulncheck
        include:
          - {targets: test demo, runner: ubuntu-24.04-arm} # what the template ships
    steps:
      - uses: actions/checkout@v4
        with: {persist-credentials: false, fetch-depth: 0} # apidiff and test/compat need the last release
      - uses: actions/setup-go@v5
        with: {go-version: "1.26", check-latest: true}
      - uses: actions/setup-python@v5
        with: {python-version: "3.11"}
      - uses: actions/setup-node@v4
        with: {node-version: "20"}
      - uses: actions/setup-java@v4
        with: {distribution: temurin, java-version: "17"}
      - if: matrix.targets == 'test-gitea'
        uses: mamba-org/setup-micromamba@v2
      - run: make ${{ matrix.targets }}
