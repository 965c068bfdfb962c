site_name: duetime
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
hooks: [docs/hooks.py]
exclude_docs: "*.py"
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
markdown_extensions: [tables, pymdownx.superfences, toc]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_signature: false
            heading_level: 3
            filters: ["!^_"]
nav:
  - index.md
  - Tutorials: [planning.md, research.md]
  - Using it: [app.md, commands.md, input.md, tables.md, output.md, python.md, reference.md, campaigns.md]
  - Problems: [problem.md, shops.md, rules.md, links.md, limits.md]
  - Methods: [methods.md, models.md, heuristics.md, search.md, engine.md, certificates.md, benchmarks.md]
  - development.md
