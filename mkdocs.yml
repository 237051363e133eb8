site_name: pf_synth
theme: readthedocs
nav:
  - index.md
  - evolution.md
  - experiments.md
  - hardware.md
  - fitting.md
  - driven.md
  - fault-tolerant.md
  - operators.md
  - inputs.md
  - splittings.md
  - compressed.md
  - qiskit.md
  - estimates.md
  - bounds.md
  - tensor-network.md
  - molecular-errors.md
  - phase-estimation.md
  - levels.md
  - molecule-costs.md
  - lattice-costs.md
  - phase-gradients.md
  - randomized.md
  - formulas.md
  - choosing.md
  - thresholds.md
  - search.md
  - paper.md
  - benchmarks.md
  - limits.md
  - api.md
  - contributing.md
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
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false
