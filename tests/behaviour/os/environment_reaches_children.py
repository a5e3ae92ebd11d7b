"""Variables that are added, replaced and removed reach a child, also after the environment has had to grow."""

import os
import subprocess

for number in range(500):
    os.putenv(f"GROWN_{number}", "old")
for number in range(1, 499):
    os.unsetenv(f"GROWN_{number}")
os.putenv("GROWN_0", "a=b")
os.putenv("GROWN_", "")
print([line for line in subprocess.check_output(["env"]).splitlines() if line.startswith(b"GROWN_")])
os.reload_environ()
print({name: value for name, value in os.environ.items() if name.startswith("GROWN_")})
