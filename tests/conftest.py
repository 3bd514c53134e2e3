import os

os.environ.setdefault("OMP_NUM_THREADS", "1")  # the tests already run side by side
os.environ.setdefault("MPLBACKEND", "Agg")

import platformdirs
from hypothesis import settings

# Else each test with a cache of its own would wait for zig to build its C runtime.
os.environ.setdefault("ZIG_GLOBAL_CACHE_DIR", platformdirs.user_cache_dir("zig"))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Start the longest tests first, or one core would end the run alone with one of them."""
    longest = ("test_notebook_runs", "test_your_own_aircraft")
    items.sort(key=lambda item: not item.name.startswith(longest))
