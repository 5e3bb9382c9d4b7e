# This workflow has never been run. It is only checked against GitHub's schema.
name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  everything:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    container:
      image: python:3.11-bookworm
      options: --privileged  # the cluster's tests make network namespaces
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run
  portable:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: pip install --constraint constraints.txt --editable ".[dev]"
      # The other folders' tests watch and kill processes in Linux's own ways.
      - run: >-
          pytest -q --numprocesses 2 tests/combiners tests/decompositions tests/diagnostics
          tests/evaluation tests/forecasters tests/learners tests/metrics tests/optimizers
          tests/spaces
      - run: precip-tune tune --example --name wichita --trials 20
      - run: precip-tune promote wichita --as rain
      - run: precip-tune forecast rain --issue --plot outlook.png
