site_name: gpujump
site_description: Find price jumps in intraday data
site_dir: build/site
use_directory_urls: false
strict: true
exclude_docs: "*.py*"
hooks: [docs/reference/generate.py]
validation: { omitted_files: warn, anchors: warn, unrecognized_links: warn, absolute_links: warn }

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey }

extra_css: [reference/site.css]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            line_length: 96
            show_labels: false
            extensions: [docs/reference/tidy.py]
            members_order: source
            filters: ["!^_"]

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides:
      - guides/nightly.md
      - guides/dirty-data.md
      - guides/which-test.md
      - guides/own-test.md
      - guides/forecasts.md
      - guides/covariance.md
      - guides/cluster.md
      - guides/gpu.md
      - highfrequency.md
  - Reference:
      - reference/python.md
      - reference/commands.md
      - input.md
      - sampling.md
      - output.md
      - report.md
      - simulation.md
      - studies.md
  - Method notes:
      - methods.md
      - jumps.md
      - overnight.md
      - market.md
      - periodicity.md
      - architecture.md
  - Measurements:
      - performance.md
      - replication.md
