import os

from hypothesis import HealthCheck, settings

# The first call of a kernel compiles it, and no test may depend on how long that takes.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25,
                          suppress_health_check=list(HealthCheck))
settings.register_profile("thorough", settings.get_profile("seeded"), derandomize=False, max_examples=500)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))
