"""`python -m pf_synth` is the `pf-synth` command."""

from pf_synth.cli import main

if __name__ == "__main__":
    main()
