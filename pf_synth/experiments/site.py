"""The qubits of a device on which an experiment runs: the system's, spare ones, and a control."""

from collections.abc import Sequence
from functools import cached_property

import rustworkx as rx

from pf_synth.circuits.compiler import Site
from pf_synth.hardware import Device
from pf_synth.hardware.bridging import layout_for_bridging
from pf_synth.hardware.fan_out import tree_from
from pf_synth.hardware.placement import embedding, layout_for_routing
from pf_synth.splittings import Gate, Splitting
from pf_synth.support.errors import InputError


class ExperimentSite(Site):
    """Its `layout` goes on with spare qubits, and ends with the control if there is one."""

    def __init__(
        self, device: Device, splitting: Splitting, preparation: Sequence[Gate], controls: int
    ) -> None:
        super().__init__(device, splitting)
        pairs = (gate.qubits for gate in preparation if len(gate.qubits) == 2)
        self._entangled = frozenset((min(pair), max(pair)) for pair in pairs)
        self._controls = controls
        self._usable = device.usable(splitting.num_qubits + controls)

    @cached_property
    def layout(self) -> list[int]:
        layout = self._embedding or self._bridged
        size = self._splitting.num_qubits
        layout = layout or self._completed(layout_for_routing(self._usable, size, self._bricks))
        if layout is None:
            raise InputError("the device has no qubit to spare beside the others, for the control")
        return layout

    @property
    def bridges(self) -> bool:
        """Whether distant gates are bridged, and not routed."""
        return self.needs_routing and self._bridged is not None

    @cached_property
    def system(self) -> Device:
        """All its qubits but the control, as a device of their own."""
        qubits = self.layout[: len(self.layout) - self._controls]
        return self._device.restricted(qubits).usable(len(qubits))

    @cached_property
    def region(self) -> Device | None:
        return self.system if self.needs_routing else None

    @cached_property
    def tree(self) -> dict[int, int] | None:
        """What spreads the control, unless all qubits are coupled."""
        if self._device.errors is None:
            return None
        return tree_from(len(self.layout) - 1, self.placed.usable(len(self.layout)).graph)

    @cached_property
    def _embedding(self) -> list[int] | None:
        for pairs in dict.fromkeys([self._pairs | self._entangled, self._pairs]):
            found = embedding(self._device, self._splitting.num_qubits, pairs)
            if layout := found and self._completed(found, is_ready=pairs >= self._entangled):
                return layout
        return None

    @cached_property
    def _bridged(self) -> list[int] | None:
        if not self._splitting.parallel:
            return None
        size = self._splitting.num_qubits
        return self._completed(layout_for_bridging(self._usable, size, self._bricks))

    def _completed(self, layout: list[int], *, is_ready: bool = False) -> list[int] | None:
        """Add the qubits that connect a layout, unless it needs none, and then the control."""
        if is_ready and not self._controls:
            return layout
        if self._device.errors is None:
            free = set(range(self._device.size or len(layout) + 1)).difference(layout)
            return [*layout, min(free, key=self._device.error)]
        graph = self._usable.graph
        connected = _connected(graph, layout)
        if connected is None or not self._controls:
            return connected
        region = self._usable.restricted(connected)
        spreads = rx.distance_matrix(region.graph).max(axis=1)
        options = [
            (self._device.error(qubit, other) >= 1, spreads[place], other)
            for place, qubit in enumerate(connected)
            for other in set(graph.neighbors(qubit)).difference(connected)
        ]
        return [*connected, min(options)[-1]] if options else None


def _connected(graph: rx.PyGraph, layout: list[int]) -> list[int] | None:
    """Return a layout with the shortest paths that join its parts, or None if none can."""
    while True:
        own = graph.subgraph(layout)
        first = {own[node] for node in rx.node_connected_component(own, 0)}
        if len(first) == len(layout):
            return layout
        paths = [
            list(path)
            for start in sorted(set(layout) - first)
            for end, path in rx.dijkstra_shortest_paths(graph, start).items()
            if end in first
        ]
        if not paths:
            return None
        layout = list(dict.fromkeys([*layout, *min(paths, key=lambda path: (len(path), path))]))
