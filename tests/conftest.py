import os
import signal

from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# torch's threads wait for each other by spinning, which is many times slower while another test has the second core.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# Under nohup or `&` the tests inherit an ignored SIGINT, and would pass that on to the commands that they interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
