"""QDK-chemistry's Hamiltonians in JSON or HDF5: whole, as Cholesky vectors, or sparse.

Versions 1.0 to 2.3 are read. They hold no electrons, so give the active ones. A qubit operator is
read from JSON only.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pf_synth.hamiltonians import FermionicHamiltonian, from_integrals
from pf_synth.hamiltonians.cleaning import Cleaner, as_numbers
from pf_synth.hamiltonians.integrals import assemble, over_modes
from pf_synth.hamiltonians.limits import check_modes, check_orbitals
from pf_synth.hamiltonians.tensors import SPIN_PAIRS
from pf_synth.readers import json_document
from pf_synth.readers.request import Request
from pf_synth.readers.stored import Stored
from pf_synth.support.errors import InputError

_CONTAINERS = ("canonical_four_center", "cholesky", "sparse")
_NEEDED = re.compile(
    r"container/(?:metadata/|one_body_integrals_alpha_sparse/)?"
    r"(container_type|type|core_energy|is_restricted|num_orbitals|(?:one|two)_body_integrals_\w+)"
)
_BLOCKED = re.compile(r"container/(\w+_integrals)/symmetry_blocked_tensor_metadata")
_SPIN_OF = {1: 0, -1: 1}  # From twice the projection to the species.

Fields = dict[str, Any]


def recognises(document: Any) -> bool:
    """Say whether a JSON document has the fields of such a Hamiltonian."""
    fields = document.get("container") if isinstance(document, dict) else None
    return isinstance(fields, dict) and {"container_type", "core_energy"} <= set(fields)


def document_of(arrays: Mapping[str, Stored]) -> Fields:
    """Return what an HDF5 file says of a Hamiltonian, as its JSON would."""
    fields: Fields = {}
    if "container/container_type" not in arrays:
        return {}
    for path, array in arrays.items():
        if match := _NEEDED.fullmatch(path):
            fields[match[1]] = array.text() if array.dtype.kind in "OS" else _numbers(array)
        elif match := _BLOCKED.fullmatch(path):
            tensors = json_document.parse(array.text(), lambda _: False)
            fields[match[1]] = tensors[0] if tensors else None
            for block in _listed(fields[match[1]], "blocks"):
                stored = arrays.get(f"container/{match[1]}/{_field(block, 'dataset')}")
                block["block"] = stored and {"data": stored.numbers()}
    return {"container": fields}


def read(document: Fields, request: Request) -> FermionicHamiltonian:
    """Return the Hamiltonian of the active orbitals."""
    request.choose(["the only operator"])
    request.warn_of_unused_order()
    fields = document["container"]
    container = str(fields["container_type"])
    if container not in _CONTAINERS:
        raise InputError(
            f"QDK-chemistry's container {container!r:.40} cannot be read; save the Hamiltonian in "
            f"one of {', '.join(_CONTAINERS)}"
        )
    if str(_field(fields, "type")) != "Hermitian":
        raise InputError(f"its type is {fields['type']!r:.40}, which has no unitary evolution")
    hamiltonian = _from_sparse(fields) if container == "sparse" else _from_dense(fields)
    remarks = ["QDK-chemistry's integrals and core_energy were read, and not its orbitals."]
    if request.conventions.electrons is None:
        remarks.append(
            "The file has no electrons; give the active ones with electrons (--electrons)."
        )
    return replace(hamiltonian, remarks=(*remarks, *hamiltonian.remarks))


def _numbers(array: Stored) -> np.ndarray:
    values = array.numbers()
    if not array.name.endswith("_sparse") or values.ndim != 2 or values.dtype != float:
        return values
    # Each double before the last of a row holds the bytes of two indices.
    return np.hstack([values[:, :-1].copy().view(np.int32), values[:, -1:]])


def _field(fields: Any, name: str) -> Any:
    if not isinstance(fields, dict) or fields.get(name) is None:
        raise InputError(f"this QDK-chemistry Hamiltonian has no {name}; save it again")
    return fields[name]


def _listed(fields: Any, name: str) -> list[Any]:
    items = _field(fields, name)
    if not isinstance(items, list):
        raise InputError(f"{name} must be a list, not {items!r:.40}")
    return items


def _blocks(fields: Fields, name: str) -> dict[tuple[int, ...], Any]:
    """Return a tensor's blocks by the spin of each pair of indices, in either version's form."""
    tensor = fields.get(name)
    if isinstance(tensor, dict) and "blocks" in tensor:
        return {
            _spins(key): block["entries"]
            if "entries" in block
            else _field(_field(block, "block"), "data")
            for block in _listed(tensor, "blocks")
            for key in _listed(block, "keys")
        }
    named = {"alpha": (0,), "beta": (1,), "aaaa": (0, 0), "aabb": (0, 1), "bbbb": (1, 1)}
    inner = tensor if isinstance(tensor, dict) else {}
    found = {spins: inner.get(end, fields.get(f"{name}_{end}")) for end, spins in named.items()}
    return {spins: block for spins, block in found.items() if block is not None}


def _spins(key: Any) -> tuple[int, ...]:
    spins = []
    for label in key if isinstance(key, list) else [key]:
        match label:
            case {"values": [{"two_ms": 1 | -1 as projection}]}:
                spins.append(_SPIN_OF[projection])
            case {"values": []}:  # The index of Cholesky vectors.
                pass
            case _:
                raise InputError(f"a block's key must have a two_ms of 1 or -1, not {label!r:.80}")
    if spins[::2] != spins[1::2]:
        raise InputError("its integrals flip spins; write them as an FCIDUMP file of spinors")
    return tuple(spins[::2])


def _flat(fields: Fields, name: str, wanted: list[tuple[int, ...]]) -> list[np.ndarray]:
    blocks = _blocks(fields, name)
    if missing := [spins for spins in wanted if spins not in blocks]:
        spins = "-".join(("alpha", "beta")[spin] for spin in missing[0])
        raise InputError(f"this QDK-chemistry Hamiltonian has no {spins} {name}; save it again")
    arrays = [as_numbers(name, blocks[spins]).ravel() for spins in wanted]
    if any(np.iscomplexobj(array) or array.size != arrays[0].size for array in arrays):
        raise InputError(f"the blocks of {name} must be real, and of one size")
    return arrays


def _from_dense(fields: Fields) -> FermionicHamiltonian:
    is_restricted = np.array_equal(_field(fields, "is_restricted"), 1)
    species: list[tuple[int, ...]] = [(0,)] if is_restricted else [(0,), (1,)]
    pairs = SPIN_PAIRS[: 1 if is_restricted else 3]
    matrices = _flat(fields, "one_body_integrals", species)
    size = max(round(matrices[0].size ** 0.5), 1)
    check_orbitals(size)

    def shaped(array: np.ndarray, *shape: int) -> np.ndarray:
        try:
            return array.reshape(shape)
        except ValueError:
            raise InputError(f"{array.size:,} integrals do not fit {size} orbitals") from None

    if "three_center_integrals" in fields:
        # The numbers lie vector by vector, whatever shape the HDF5 dataset states.
        vectors = [shaped(v, -1, size**2) for v in _flat(fields, "three_center_integrals", species)]
        blocks = [vectors[s].T @ vectors[t] for s, t in pairs]
    else:
        blocks = _flat(fields, "two_body_integrals", list(pairs))
    one_body = [shaped(matrix, size, size) for matrix in matrices]
    two_body = [shaped(block, *[size] * 4) for block in blocks]
    return from_integrals(
        one_body[0] if is_restricted else one_body,
        two_body[0] if is_restricted else two_body,
        constant=_field(fields, "core_energy"),
        notation="chemist",
    )


def _from_sparse(fields: Fields) -> FermionicHamiltonian:
    """Read a lattice model, whose rows are indices and a value. Nothing is left to symmetry."""
    count = as_numbers("num_orbitals", _field(fields, "num_orbitals"))
    if count.ndim or count != int(count.real) or count.real < 1:
        raise InputError(f"num_orbitals must be a positive whole number, not {count!s:.40}")
    size = int(count.real)
    check_modes(2 * size)
    blocks = _blocks(fields, "two_body_integrals")
    if any(block is not blocks.get((0, 0)) for block in blocks.values()):
        raise InputError("its sparse integrals differ between the spins; save them whole")
    one_body = _filled(size, *_rows(fields.get("one_body_integrals_alpha_sparse", []), 2, size))
    rows = fields.get("two_body_integrals_sparse", blocks.get((0, 0), []))
    indices, values = _rows(rows, 4, size)
    constant = _field(fields, "core_energy")
    if not np.array_equal(indices[:, ::2], indices[:, 1::2]):
        check_orbitals(size)
        two_body = _filled(size, indices, values)
        return from_integrals(one_body, two_body, constant=constant, notation="chemist")
    repulsion = _filled(size, indices[:, ::2], values)
    coulomb = np.kron((repulsion + repulsion.T) / 2, np.ones((2, 2)))
    np.fill_diagonal(coulomb, 0)
    hamiltonian = assemble(constant, over_modes([one_body] * 2), coulomb, "interleaved", Cleaner())
    return replace(hamiltonian, numbering="interleaved")


def _rows(rows: Any, rank: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    table = as_numbers("the sparse integrals", rows)
    table = table if table.size else np.zeros((0, rank + 1))
    if table.shape[1:] != (rank + 1,) or not np.isin(table[:, :-1], np.arange(size)).all():
        raise InputError(f"a sparse integral is {rank} orbitals from 0 to {size - 1}, and a value")
    return table[:, :-1].real.astype(int), table[:, -1]


def _filled(size: int, indices: np.ndarray, values: np.ndarray) -> np.ndarray:
    if len(np.unique(indices, axis=0)) < len(indices):
        raise InputError("a sparse integral is listed twice; keep one")
    array = np.zeros((size,) * indices.shape[1], values.dtype)
    array[tuple(indices.T)] = values
    return array
