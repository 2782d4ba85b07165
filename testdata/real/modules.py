"""Extension modules, threads and a subprocess."""
import decimal
import hashlib
import json
import re
import subprocess
import sys
import threading

print(json.dumps(json.loads('{"b": [1, 2.5e-3, null], "a": "\\u03bb"}'), sort_keys=True))
print(re.findall(r"(\w+)=(\d+)", "x=1, yy=22"))
print(hashlib.sha256(b"abc" * 1000).hexdigest())
decimal.getcontext().prec = 50
print(decimal.Decimal(2).sqrt())

totals = {}
barrier = threading.Barrier(3)


def add(step):
    barrier.wait()
    totals[step] = sum(range(0, 20000, step))


threads = [threading.Thread(target=add, args=(step,)) for step in (1, 2, 3)]
for thread in threads:
    thread.start()
for thread in threads:
    thread.join()
print(sorted(totals.items()))

child = subprocess.run(["sh", "-c", "sort; echo done >&2; exit 5"], input=b"b\na\n", capture_output=True)
print(child.returncode, child.stdout, child.stderr)
sys.exit(6)
