site_name: railcrew
site_dir: out/site
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # It would come from the network. Pygments colours the code instead.
  navigation_depth: 2
extra_css: [_site/style.css]
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/_site/hooks.py]

markdown_extensions:
  - toc:
      permalink: "#"
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences:
      custom_fences:
        - {name: math, class: math, format: !!python/name:pymdownx.superfences.fence_code_format ""}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_toc_entry: false
            show_source: false
            show_bases: false
            show_labels: false
            show_if_no_docstring: true
            show_signature_annotations: true
            separate_signature: true
            merge_init_into_class: true
            filters: public
            inherited_members: true

nav:
  - railcrew: index.md
  - Your railway:
      - tutorials/own-railway.md
      - how-to/duties.md
      - how-to/planning.md
      - how-to/labour-rules.md
      - how-to/real-days.md
      - how-to/incidents.md
  - Which policy?:
      - background/findings.md
      - how-to/sweeps.md
      - how-to/large-studies.md
  - How many reserves?: how-to/reserves.md
  - Which plan?:
      - tutorials/two-agreements.md
      - how-to/comparing-plans.md
  - What now?:
      - how-to/dispatching.md
      - how-to/solving.md
  - How good is my own method?:
      - tutorials/own-policy.md
      - how-to/benchmark.md
  - Reference:
      - glossary.md
      - api.md
      - reference/command-line.md
      - reference/studies.md
      - reference/policies.md
      - reference/durations.md
      - reference/results.md
      - reference/report.md
      - reference/events.md
      - reference/pages.md
      - reference/formats.md
      - reference/day-folder.md
      - reference/gtfs.md
  - Background:
      - background/model.md
      - background/column-generation.md
      - background/methods.md
      - background/hedging.md
      - background/simulation.md
      - background/emergency-timetables.md
      - background/statistics.md
      - background/netherlands.md
      - background/performance.md
      - background/thesis.md
      - background/architecture.md
      - contributing.md
