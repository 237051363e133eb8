import ctypes
import gc
import os
import platform
from pathlib import Path

# Test workers run side by side, and BLAS threads would only compete with them.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import Phase, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")
# The imported packages hold millions of objects, which every full collection would visit.
gc.set_threshold(200_000)
if platform.libc_ver()[0] == "glibc":
    # Freed arrays are kept for the next, and not handed back to be faulted in page by page.
    M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3
    ctypes.CDLL(None).mallopt(M_TRIM_THRESHOLD, 1 << 29)
    ctypes.CDLL(None).mallopt(M_MMAP_THRESHOLD, 1 << 25)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party samples and tables, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the folder ../shared with third-party samples is not there")
    return folder
