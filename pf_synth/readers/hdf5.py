"""HDF5 files, whose kind is told by the names of their datasets.

Of HamLib's, `key` names the dataset, and an uncompressed file may be of any size.
"""

from types import SimpleNamespace
from typing import IO, Any

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.foreign import from_molecular_data
from pf_synth.hamiltonians.limits import check_orbitals
from pf_synth.readers import other_formats, text_terms
from pf_synth.readers.chemistry import named_integrals, pyscf_checkpoint, qcschema, qdk
from pf_synth.readers.chemistry.geometry import Geometry
from pf_synth.readers.hdf5_arrays import open_arrays
from pf_synth.readers.request import Request
from pf_synth.readers.stored import Stored
from pf_synth.readers.term_list import located
from pf_synth.support.errors import InputError

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_INTEGRALS = {"one_body_integrals": 2, "two_body_integrals": 4}
_SCALARS = ("n_electrons", "multiplicity", "nuclear_repulsion")


def recognises(stream: IO[bytes]) -> bool:
    """Say whether `stream` is an HDF5 file, and rewind it."""
    start = stream.read(4096 + len(_SIGNATURE))
    stream.seek(0)
    return any(start.startswith(_SIGNATURE, offset) for offset in (0, 512, 1024, 2048, 4096))


def read(stream: IO[bytes], request: Request) -> Hamiltonian | Geometry:
    """Return the requested operator of an HDF5 file."""
    with open_arrays(stream) as (datasets, attributes):
        arrays = attributes | datasets
        if {*_INTEGRALS, *_SCALARS} <= set(datasets):
            request.choose(["the only operator"])
            request.warn_of_unused_order()
            return from_molecular_data(_molecular_data(datasets))
        document = qdk.document_of(arrays)
        if qdk.recognises(document):
            return qdk.read(document, request)
        if named_integrals.recognises(arrays):
            return named_integrals.read(arrays, request)
        if pyscf_checkpoint.recognises(datasets):
            return pyscf_checkpoint.read(datasets, request)
        if "schema_name" in arrays:
            document = qcschema.document_of(arrays)
            if qcschema.recognises(document):
                return qcschema.read([document], request)
        other_formats.refuse_known_hdf5(arrays)
        return _hamlib_operator(datasets, attributes, request)


def _molecular_data(datasets: dict[str, Stored]) -> SimpleNamespace:
    fields: dict[str, Any] = {}
    for name in (*_INTEGRALS, *_SCALARS):
        dataset = datasets[name]
        # OpenFermion writes False for what it has not computed.
        if name in _INTEGRALS and dataset.dtype == bool:
            return SimpleNamespace(**dict.fromkeys(_INTEGRALS))
        if len(dataset.shape) != _INTEGRALS.get(name, 0) or dataset.dtype.kind not in "iufc":
            raise InputError(f"{name} has the wrong shape or type for MolecularData")
        check_orbitals(max(dataset.shape, default=0))
        values = dataset.numbers()
        fields[name] = values if name in _INTEGRALS else values.real.item()
    if (energy := datasets.get("hf_energy")) and energy.dtype.kind == "f":
        fields["hf_energy"] = energy.numbers(1).sum()
    return SimpleNamespace(**fields)


def _hamlib_operator(
    datasets: dict[str, Stored], attributes: dict[str, Stored], request: Request
) -> Hamiltonian:
    texts = [name for name, d in datasets.items() if d.dtype.kind in "OS" and d.size == 1]
    if not texts:
        raise InputError(
            "this HDF5 file holds neither integrals nor operators as text, as HamLib's files do; "
            + named_integrals.advice(datasets)
        )
    name = texts[request.choose(texts)]
    with located(f"dataset {name!r:.120}"):
        terms = text_terms.parse(datasets[name].text())
        terms.remarks.insert(0, f"Of {len(texts)} datasets, {name!r:.120} was read.")
        qubits = attributes.get(f"{name}/nqubits")
        if qubits and not qubits.shape and qubits.dtype.kind in "iu":
            terms.state_size(*qubits.counts())
        return terms.build(request)
