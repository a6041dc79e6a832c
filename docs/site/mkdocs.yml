# docs/build.py gathers the pages in a scratch folder, and builds them with these settings.
site_name: cfmimo
use_directory_urls: false # so that the pages open without a server

nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - The field's terms: field-terms.md
      - Findings: findings.md
      - Three classics: classics.md
  - Understand:
      - The paper's model: model.md
      - Networks and channels: networks.md
      - Subspaces and covariances: covariances.md
      - Combiners, rates and powers: link.md
      - Direct paths and moving users: propagation.md
      - Glossary: glossary.md
  - Use:
      - Running: running.md
      - Configuration: configuration.md
      - Studies: studies.md
      - Your own algorithms: own-algorithms.md
      - Your own data: own-data.md
      - Datasets: datasets.md
      - Python library: library.md
      - Schedulers: schedulers.md
  - Develop:
      - Architecture: architecture.md
      - Performance: performance.md
not_in_nav: /files/

theme:
  name: readthedocs
  highlightjs: false # it would come from the network
  navigation_depth: 2
extra_css: [site.css, code.css]

markdown_extensions:
  - toc: {permalink: "#"}
  - pymdownx.highlight: {line_spans: line, linenums_style: pymdownx-inline}
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true, inline_syntax: [dollar], block_syntax: [dollar]}

plugins:
  - search: {min_search_length: 1}
  - mkdocstrings:
      handlers:
        python:
          paths: [../../src]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            docstring_section_style: list
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
hooks: [hooks.py]

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
