# Every job is a script in .ci/, so that it can be run the same way on your own machine.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1" # weekly, since pre-releases appear whether or not we commit

permissions:
  contents: read

jobs:
  check:
    name: ${{ matrix.script }}
    runs-on: ubuntu-latest
    timeout-minutes: 60
    continue-on-error: ${{ matrix.may-fail }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - {script: .ci/run, python: "3.11", may-fail: false}
          - {script: .ci/dependencies oldest, python: "3.11", may-fail: false}
          - {script: .ci/frozen, python: "3.11", may-fail: false}
          # Another project's pre-release must warn us, but not block a change.
          - {script: .ci/dependencies newest, python: "3.15", may-fail: true}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: bash ${{ matrix.script }}
