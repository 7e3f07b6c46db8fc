name: check

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    # Debian, whose Chromium is a plain package.
    container:
      image: node:22-bookworm
      options: --init
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
        with:
          # The check of released programs takes them from history.
          fetch-depth: 0
      - uses: denoland/setup-deno@v2
        with:
          deno-version: v2.x
      - run: git config --global --add safe.directory '*'
      - run: bash .ci/install-programs
      # Fails where JSR is out of reach, so that the tasks below use the real @std.
      - run: deno install
      - run: deno task check
      - run: deno task test
      # Their data is not in the repository, and its origins do not have it in the form they read.
      - name: Say that the conformance tests were not run
        run: >-
          echo "::warning::The conformance tests (JSON, HTTP, URI) were not run.
          Before a release, run .ci/run where CONFORMANCE_DIR has their data."
      - run: deno task test:released
