"""HDF5 files: OpenFermion's MolecularData, and HamLib's operators stored as text."""

import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from types import SimpleNamespace
from typing import IO, Any

from pf_synth.hamiltonians import Hamiltonian
from pf_synth.hamiltonians.cleaning import as_numbers
from pf_synth.hamiltonians.foreign import from_molecular_data
from pf_synth.hamiltonians.limits import check_orbitals
from pf_synth.readers import text_terms
from pf_synth.readers.request import Request
from pf_synth.readers.source import check_bytes, decode
from pf_synth.readers.term_list import located
from pf_synth.support.errors import InputError

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HEAP_HEADER = struct.Struct("<H6xQ")  # An index and a size.
_INTEGRALS = {"one_body_integrals": 2, "two_body_integrals": 4}
_SCALARS = ("n_electrons", "multiplicity", "nuclear_repulsion")


def recognises(stream: IO[bytes]) -> bool:
    """Say whether `stream` is an HDF5 file, and rewind it."""
    start = stream.read(4096 + len(_SIGNATURE))
    stream.seek(0)
    return any(start.startswith(_SIGNATURE, offset) for offset in (0, 512, 1024, 2048, 4096))


def read(stream: IO[bytes], request: Request) -> Hamiltonian:
    """Return the requested operator of an HDF5 file."""
    import h5py

    with _damage_reported():
        file = h5py.File(_HeapGuard(stream), "r")
    with file:
        with _damage_reported():
            datasets = _datasets(file)
            texts = [
                name
                for name, dataset in datasets.items()
                if h5py.check_string_dtype(dataset.dtype) and dataset.size == 1
            ]
        if "two_body_integrals" in datasets:
            request.choose(["the only operator"])
            request.warn_of_unused_order()
            return from_molecular_data(_molecule(datasets))
        if not texts:
            raise InputError(
                "this HDF5 file holds neither OpenFermion's MolecularData nor operators as text, "
                "as HamLib's files do; read it yourself, and pass the operator in Python"
            )
        name = texts[request.choose(texts)]
        with located(f"dataset {name!r:.120}"):
            _check_length(datasets[name], stream)
            return _operator(datasets[name], request, f"Of {len(texts)} datasets, {name!r:.120}")


class _HeapGuard(io.RawIOBase):
    """A stream that checks each heap of strings, since a damaged one makes HDF5 loop for ever."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._stream.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        start = self._stream.tell()
        content = self._stream.read(len(buffer))
        if content.startswith(b"GCOL\x01"):
            self._check_heap(start)
            self._stream.seek(start + len(content))
        memoryview(buffer)[: len(content)] = content
        return len(content)

    def _check_heap(self, start: int) -> None:
        end, position = start + self._header(start)[1], start + _HEAP_HEADER.size
        while position + _HEAP_HEADER.size <= end:
            index, size = self._header(position)
            # Object 0 is the free space, whose size alone includes its header.
            step = _HEAP_HEADER.size + size + -size % 8 if index else size
            if not 0 < step <= end - position:
                raise OSError("a heap of strings is inconsistent")
            position += step

    def _header(self, position: int) -> tuple[int, ...]:
        self._stream.seek(position)
        return _HEAP_HEADER.unpack(self._stream.read(_HEAP_HEADER.size).ljust(_HEAP_HEADER.size))


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    # h5py turns the errors of the HDF5 library into all of these.
    except (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError) as error:
        raise InputError(f"this HDF5 file is damaged ({error}); fetch or save it again") from error


def _datasets(file: Any) -> dict[str, Any]:
    """Return the datasets by path, except those whose content lies in other files."""
    import h5py

    found = {}

    def visit(name: str | bytes, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not item.is_virtual and not item.external:
            found[str(name)] = item

    file.visititems(visit)
    return found


def _molecule(datasets: dict[str, Any]) -> SimpleNamespace:
    fields: dict[str, Any] = {}
    for name in (*_INTEGRALS, *_SCALARS):
        if name not in datasets:
            raise InputError(f"this HDF5 file has integrals but no {name}; it is not MolecularData")
        with _damage_reported():
            dataset = datasets[name]
            # OpenFermion writes False for what it has not computed.
            if name in _INTEGRALS and dataset.dtype == bool:
                return SimpleNamespace(**dict.fromkeys(_INTEGRALS))
            if dataset.ndim != _INTEGRALS.get(name, 0) or dataset.dtype.kind not in "iufc":
                raise InputError(f"{name} has the wrong shape or type for MolecularData")
            check_orbitals(max(dataset.shape, default=0))
            values = as_numbers(name, dataset[()])
            fields[name] = values if name in _INTEGRALS else values.real.item()
    return SimpleNamespace(**fields)


def _check_length(dataset: Any, stream: IO[bytes]) -> None:
    """Refuse a string by the length that it declares, which HDF5 would allocate unseen."""
    with _damage_reported():
        check_bytes(dataset.nbytes)
        if dataset.dtype.kind == "O" and (offset := dataset.id.get_offset()) is not None:
            stream.seek(offset)
            check_bytes(int.from_bytes(stream.read(4), "little"))


def _operator(dataset: Any, request: Request, choice: str) -> Hamiltonian:
    with _damage_reported():
        content = dataset[...].item()
        qubits = dataset.attrs.get("nqubits")
    check_bytes(len(content))
    terms = text_terms.parse(decode(content))
    terms.remarks.insert(0, f"{choice} was read.")
    if isinstance(qubits, Integral):
        terms.state_size(int(qubits))
    return terms.build(request)
