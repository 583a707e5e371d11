name: History
on:
  push:
    branches: [main]
permissions:
  contents: read
# One push at a time, since each adds to the results of the last.
concurrency:
  group: history
  queue: max
jobs:
  measure:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    permissions:
      contents: write # for the branch asv-results
    env:
      SERIES: github-runners
      KEPT: results/asv/github-runners
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Restore the results of earlier pushes
        run: |
          git init --quiet --initial-branch=asv-results "$KEPT"
          if git show-ref --quiet refs/remotes/origin/asv-results; then
            git -C "$KEPT" pull --quiet "$PWD" refs/remotes/origin/asv-results
          fi
      - run: make history
      - name: Keep the results, even if a benchmark broke
        if: ${{ !cancelled() }}
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          origin=$(git remote get-url origin)
          cd "$KEPT"
          git add --all
          git -c user.name="History workflow" -c user.email= commit --quiet --allow-empty --message="Measure $GITHUB_SHA"
          git -c credential.helper='!gh auth git-credential' push "$origin" asv-results
      - run: make site
      - uses: actions/upload-pages-artifact@v5
        with:
          path: .asv/html
  publish:
    needs: measure
    runs-on: ubuntu-latest
    timeout-minutes: 15
    permissions:
      pages: write
      id-token: write
    environment: github-pages
    steps:
      - uses: actions/deploy-pages@v5
