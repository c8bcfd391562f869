import matplotlib
from hypothesis import settings

matplotlib.use("Agg")
# Seeded and quick. No deadline, since the first example may have to wait for the compiler.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("seeded")
