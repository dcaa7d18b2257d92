"""Prints, as JSON, the seconds that a table takes from BIRD to FRR, for scripts/bench. It needs root.

python3 table_transfer.py plain|bypass ROUTES
"""

import json
import sys
import tempfile
import time
from pathlib import Path

from bypass import Bypass
from daemons import Bird, Frr
from lab import ADDRESSES, Lab
from product import wait_for

PATIENCE = 300


def transfer(lab, through_bypass, routes):
    lab.wire(direct=not through_bypass)
    inspector = Bypass(lab).inspect("--mode", "scrub", "--peer", ADDRESSES[4]["a"]) if through_bypass else None
    bird = Bird(lab, "a", routes)
    wait_for(lambda: f"{routes} imported" in bird.ask("show protocols all full"), "BIRD to load its table", PATIENCE)
    bird.ask("disable peer")
    frr = Frr(lab, "b")
    bird.ask("enable peer")
    wait_for(lambda: "peer: State changed to up" in bird.log(), "the session")
    start = time.perf_counter()
    wait_for(lambda: frr.route_count() == routes, "FRR to have the table", PATIENCE)
    result = {"seconds": time.perf_counter() - start, "kernel": None}
    assert frr.resets() == 0, "the session was reset"
    if inspector:
        assert any(session["enforceable"] for session in inspector.show("sessions")), "the session was not guarded"
        result["kernel"] = inspector.counters()["simd"]
        assert inspector.stop()["messages"]["update"] >= routes, "not every UPDATE was inspected"
    return result


def main():
    with tempfile.TemporaryDirectory(prefix="bgpsieve-") as folder:
        lab = Lab(Path(folder))
        try:
            print(json.dumps(transfer(lab, sys.argv[1] == "bypass", int(sys.argv[2]))))
        finally:
            lab.close()


if __name__ == "__main__":
    main()
