# The README's commands on each system that has wheels for all dependencies.
name: README
on: [push, pull_request]
permissions:
  contents: read
jobs:
  commands:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install
        run: |
          python -m venv .venv
          python -c "import os; print(os.path.abspath('.venv/Scripts' if os.name == 'nt' else '.venv/bin'))" >> "$GITHUB_PATH"
      - run: pip install ".[app]"
      - run: duetime solve examples/workshop.csv --machines 3
      - run: duetime solve examples/bottling.xlsx --settings examples/bottling.toml --out plan.xlsx --out plan.html
      - run: duetime gap examples/bottling.xlsx plan.xlsx --settings examples/bottling.toml --certificate proof.json
      - run: duetime verify examples/bottling.xlsx proof.json --settings examples/bottling.toml
      - name: Test, which also opens the page
        run: |
          pip install -e ".[dev]"
          duetime compile
          pytest -q -n 2 --dist loadfile
