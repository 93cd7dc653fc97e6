# Every push builds the book and runs the tests. Only a run started by hand publishes the book,
# because the paper asks not to be cited without its author's permission.
# Before the first such run, choose "GitHub Actions" as the source under Settings > Pages.
name: Test, and publish by hand

on:
  push:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.x"] # the oldest that bfcore supports, and the newest release
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          check-latest: true
      - uses: actions/setup-node@v7
        with:
          node-version: 22
      # The build takes the repository's address for its buttons from GITHUB_REPOSITORY.
      - name: Build the book and run the tests
        run: .ci/run
      - if: github.event_name == 'workflow_dispatch' && matrix.python == '3.11'
        uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  publish:
    if: github.event_name == 'workflow_dispatch'
    needs: test
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
