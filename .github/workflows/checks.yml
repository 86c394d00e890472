# Every check, on each pull request and each push to main.
name: checks

on:
  pull_request:
  push:
    branches: [main]

permissions:
  contents: read

concurrency:
  group: checks-${{ github.ref }}
  cancel-in-progress: true

env:
  BUILD_AND_TEST: >-
    npm ci --ignore-scripts &&
    node scripts/setup.mjs &&
    npx vitest run test/codes test/codec test/engine test/shards/coder test/shards/open-shards

jobs:
  checks:
    runs-on: ubuntu-24.04
    container: node:20-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0 # The releases are built from their commits.
      - uses: mamba-org/setup-micromamba@v3
        with:
          init-shell: none
      - run: git config --global --add safe.directory '*'
      - run: bash .ci/run

  # Each of these builds its own addon, and runs the tests that need nothing of Debian's.
  system:
    strategy:
      fail-fast: false
      matrix:
        runner: [macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - run: ${{ env.BUILD_AND_TEST }}
        shell: bash

  # Through `docker run`, as GitHub's own actions do not start in an Alpine container on ARM.
  alpine:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - run: >-
          docker run --rm --env CI --volume "$PWD:/source" --workdir /source node:20-alpine
          sh -c "apk add --no-cache binutils g++ make python3 && $BUILD_AND_TEST"
