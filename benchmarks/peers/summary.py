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
    print(
        "Plugins past the time limit:",
        {row["case"]: row["timed_out"] for row in rows if row["timed_out"]},
    )


def draw(rows, path):
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    axes = figure.subplots()
    names = list(dict.fromkeys(row["case"] for row in rows))
    targets = list(dict.fromkeys(row["target"] for row in rows))
    places = [
        names.index(row["case"]) * (len(targets) + 1) + targets.index(row["target"]) for row in rows
    ]
    gains = np.array([formula_gain(row) for row in rows])
    totals = np.array([ratio(row, "Qiskit") for row in rows])
    axes.bar(places, totals - 1, bottom=1, color="#9ecae1", label="Qiskit: gain from the circuit")
    axes.bar(
        places,
        np.minimum(gains, totals) - 1,
        bottom=1,
        color="#2171b5",
        label="Qiskit: gain from the formula",
    )
    axes.plot(
        places,
        [ratio(row, "qiskit-omelyan") for row in rows],
        "k_",
        markersize=14,
        markeredgewidth=2,
        label="qiskit-omelyan",
    )
    fits = [(place, row) for place, row in zip(places, rows, strict=True) if "fit" in row["tools"]]
    gains = [row["tools"]["Qiskit"]["cx"] / fitted_cx(row) for _, row in fits]
    axes.plot([place for place, _ in fits], gains, "o", color="#e6550d", label="Qiskit, with fit")
    axes.set(yscale="log", ylabel="Peer's CX over ours, at equal error", ylim=(0.95, 60))
    axes.set_yticks([1, 2, 3, 5, 10, 20], ["1", "2", "3", "5", "10", "20"])
    axes.set_yticks([], minor=True)
    axes.set_xticks(places, [f"{np.log10(row['target']):.0f}" for row in rows], fontsize=8)
    groups = axes.secondary_xaxis(-0.07)
    groups.set_xticks(
        [i * (len(targets) + 1) + (len(targets) - 1) / 2 for i in range(len(names))], names
    )
    groups.tick_params(length=0, labelsize=8.5)
    groups.spines["bottom"].set_visible(False)
    groups.set_xlabel("Case, and the power of ten of the error")
    axes.grid(axis="y", alpha=0.3)
    axes.legend(loc="upper center", ncols=2)
    figure.savefig(path, dpi=120)
