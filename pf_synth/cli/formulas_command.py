"""`pf-synth formulas`."""

from pf_synth.cli import flags, report

_FIELDS = (
    "name",
    "order",
    "state_order",
    "stages",
    "processor_stages",
    "kernel_only",
    "reconstructed",
    "citation",
)


def list_formulas(as_json: flags.Json = False) -> None:
    """List the catalogue of product formulas."""
    from pf_synth.formulae import formulas

    catalogue = sorted(formulas(), key=lambda f: (f.order, f.stages, f.name))
    if as_json:
        report.print_json([{field: getattr(f, field) for field in _FIELDS} for f in catalogue])
        return
    rows = []
    for f in catalogue:
        remarks = [f"kernel only: order {f.state_order} for states"] * f.kernel_only
        remarks += ["reconstructed digits"] * f.reconstructed
        rows.append((f.name, f.order, f.stages, f.processor_stages or None, "; ".join(remarks)))
    report.print_table(("Name", "Order", "Stages", "Processor", "Remarks"), rows)
    report.print_note("The citations are in the output of --json.")
