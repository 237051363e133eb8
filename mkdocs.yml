site_name: pf_synth
use_directory_urls: false # so that a built site opens from its folder
theme:
  name: mkdocs
  color_mode: auto
  user_color_mode_toggle: true
  highlightjs: false # it would load a script from elsewhere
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
  - pymdownx.highlight: { noclasses: true, pygments_style: github-dark }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.snippets: { base_path: [docs], check_paths: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            separate_signature: true
            line_length: 70
            show_bases: false
            heading_level: 3
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false
