"""Tables and the plot of the comparison of gates."""

import numpy as np
from matplotlib.figure import Figure

PEERS = ("Qiskit", "qiskit-omelyan", "ffsim", "rqcopt")
HEADLINE_ERRORS = (1e-3, 1e-6)


def print_table(header, rows):
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")
    print()


def ratio(row, peer, count="cx"):
    return row["tools"][peer][count] / row["tools"]["pf_synth"][count]


def fitted_cx(row):
    return row["tools"].get("fit", row["tools"]["pf_synth"])["cx"]


def formula_gain(row):
    """Return what the formula alone saves: Suzuki's cost on our splitting, over ours."""
    ours = row["tools"]["pf_synth"]
    return ours["suzuki_cx"] / ours["cx"]


def print_tables(rows):
    def cell(row, peer):
        entry = row["tools"].get(peer)
        if entry is None:
            return ""
        return f"> {entry['above']}" if "above" in entry else f"{ratio(row, peer):.2f}"

    print_table(
        [
            "Case",
            "Error",
            "Our CX",
            "With `fit`",
            *PEERS,
            "From the formula",
            "From the circuit",
            "Rotations",
            "Depth",
        ],
        [
            [
                row["case"],
                f"{row['target']:.0e}",
                f"{row['tools']['pf_synth']['cx']:,}",
                f"{fitted_cx(row):,}" * ("fit" in row["tools"]),
                *(cell(row, peer) for peer in PEERS),
                f"{formula_gain(row):.2f}",
                f"{ratio(row, 'Qiskit') / formula_gain(row):.2f}",
                *(f"{ratio(row, 'Qiskit', count):.2f}" for count in ("rotations", "depth")),
            ]
            for row in rows
        ],
    )
    print_table(
        ["Case", "Error", "pf_synth", *PEERS],
        [
            [
                row["case"],
                f"{row['target']:.0e}",
                *(row["tools"].get(tool, {}).get("setting", "") for tool in ("pf_synth", *PEERS)),
            ]
            for row in rows
        ],
    )
    for family in dict.fromkeys(row["family"] for row in rows):
        chosen = [
            row for row in rows if row["family"] == family and row["target"] in HEADLINE_ERRORS
        ]
        for peer in PEERS[:2] if chosen else ():
            ratios = [ratio(row, peer) for row in chosen]
            mean = np.exp(np.mean(np.log(ratios)))
            fitted = np.exp(
                np.mean([np.log(r["tools"][peer]["cx"] / fitted_cx(r)) for r in chosen])
            )
            print(
                f"{family}, {peer}: geometric mean {mean:.2f}, lowest {min(ratios):.2f}, "
                f"with fit {fitted:.2f}"
            )
    for name, plugins in {row["case"]: row["timed_out"] for row in rows}.items():
        if plugins:
            print(f"Past the time limit on {name}: {', '.join(plugins)}")


def draw(rows, path):
    figure = Figure(figsize=(5.6, 5.6), layout="constrained")
    axes = figure.subplots()
    for peer, marker in zip(PEERS, "os^D", strict=True):
        places = [place for place, row in enumerate(rows) if "cx" in row["tools"].get(peer, {})]
        axes.plot([ratio(rows[place], peer) for place in places], places, marker, label=peer)
    fitted = [place for place, row in enumerate(rows) if "fit" in row["tools"]]
    axes.plot([ratio(rows[own], "fit") for own in fitted], fitted, "k*", label="Ours, fitted")
    axes.axvline(1, color="black")
    axes.set_xscale("log")
    axes.set_xticks([0.2, 0.5, 1, 2, 5, 10], ["0.2", "0.5", "1", "2", "5", "10"])
    axes.set_xticks([], minor=True)
    axes.set_yticks(range(len(rows)), [f"{row['case']}, {row['target']:.0e}" for row in rows])
    axes.invert_yaxis()
    axes.set_xlabel("CX over those of our formula, at equal error")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=3)
    figure.savefig(path, dpi=130)
