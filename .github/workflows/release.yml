# Packs one tarball with every platform's binary, and tries it on the systems that cannot be emulated.
# Publishing it is left to a maintainer.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

env:
  TRY_TARBALL: >-
    cd test/platforms/children && echo {} > package.json && npm install ../../../shardwright-*.tgz &&
    node by-require.cjs | grep native.*true && node in-background.cjs | grep true,true

jobs:
  pack:
    runs-on: ubuntu-24.04
    container: node:20-bookworm
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0
      - uses: mamba-org/setup-micromamba@v3
        with:
          init-shell: none
      - run: git config --global --add safe.directory '*'
      - run: bash .ci/run install test platforms
      - run: npm run test:frameworks
      - run: npm pack
      - uses: actions/upload-artifact@v7
        with:
          name: package
          path: shardwright-*.tgz
          if-no-files-found: error

  try:
    needs: pack
    strategy:
      fail-fast: false
      matrix:
        runner: [macos-15, macos-15-intel, windows-2025, ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with:
          name: package
      - if: runner.os == 'Linux'
        run: docker run --rm --volume "$PWD:/source" --workdir /source node:20-alpine sh -c "$TRY_TARBALL"
      - if: runner.os != 'Linux'
        run: ${{ env.TRY_TARBALL }}
        shell: bash
