name: Speed and accuracy
on: pull_request
permissions:
  contents: read
concurrency:
  group: regress-${{ github.ref }}
  cancel-in-progress: true
jobs:
  regress:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      # HEAD is the pull request merged into its base, and its first parent is that base.
      - uses: actions/checkout@v6
        with:
          fetch-depth: 2
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make regress BASE=HEAD^1 SUMMARY="$GITHUB_STEP_SUMMARY"
