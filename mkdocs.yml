site_name: pf_synth
use_directory_urls: false # so that a built site opens from its folder
theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.footer, content.code.copy]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      toggle: { icon: material/weather-night, name: Dark theme }
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      toggle: { icon: material/weather-sunny, name: Light theme }
extra_css: [style.css]
exclude_docs: |
  results/
  tools/
nav:
  - index.md
  - Tutorials:
      - tutorials/quench.md
      - tutorials/molecule.md
      - tutorials/phase-estimation.md
      - tutorials/formulas.md
  - How-to guides:
      - how-to/hamiltonians.md
      - how-to/evolve.md
      - how-to/experiments.md
      - how-to/devices.md
      - how-to/qiskit.md
      - how-to/t-gates.md
      - how-to/phase-estimation.md
      - how-to/levels.md
      - how-to/randomized.md
      - how-to/formulas.md
  - Concepts:
      - concepts/circuits.md
      - concepts/trust.md
      - concepts/precision.md
      - concepts/benchmarks.md
      - concepts/architecture.md
      - concepts/glossary.md
  - Reference:
      - reference/api.md
      - reference/commands.md
      - reference/formats.md
      - reference/methods.md
      - reference/calibration.md
      - reference/limits.md
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
hooks: [docs/tools/hooks.py]
markdown_extensions:
  - md_in_html
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.snippets: { base_path: [docs], check_paths: true }
  - toc: { permalink: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            heading_level: 3
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false
