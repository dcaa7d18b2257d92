"""The benchmarks that run in network namespaces of their own."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from common import CHECK, ROOT, output_of, require, say
from measurement import Measurement, Results

VETH_RUNS = 3


def run_on_veth(results: Results, scratch: Path, kernel: str | None) -> None:
    """Each has one forwarding core, and changes no frame."""
    namespace = ["unshare", "--net", *([] if os.geteuid() == 0 else ["--map-root-user"])]
    if subprocess.run([*namespace, "true"], stderr=subprocess.DEVNULL).returncode != 0:
        return say("transit over veth is left out, since no network namespace can be made")
    first, second = (sorted(os.sched_getaffinity(0)) * 2)[:2]
    forwarders = {
        "veth/worker": [CHECK[0], "run", "--inline", "near", "far", "--workers", "1", "--socket", str(scratch / "control.sock")],
        "veth/testpmd": ["dpdk-testpmd", "--no-huge", "-m", "512", "--no-pci", "--no-shconf", "--no-telemetry", f"--lcores=0@{first},1@{second}",
                         "--vdev=net_af_packet0,iface=near", "--vdev=net_af_packet1,iface=far", "--", "--forward-mode=io", "--stats-period=1",
                         "--total-num-mbufs=8192"]}
    for name, command in [*forwarders.items()] * VETH_RUNS:
        rate = float(output_of([*namespace, sys.executable, "-B", str(Path(__file__).with_name("veth_loop.py")), *command]))
        require(rate > 0, f"{name} forwarded nothing")
        results.setdefault(name, Measurement(0, 64e6, 1e6, kernel if name == "veth/worker" else None)).runs.append(1e6 / rate)


def obstacle_to_lab() -> str | None:
    if os.geteuid() != 0:
        return "it needs root"
    if missing := [name for name in ("bird", "birdc", "vtysh", "/usr/lib/frr/bgpd") if not shutil.which(name)]:
        return f"{' and '.join(missing)} cannot be found"
    if subprocess.run(["unshare", "--net", "--mount", "true"], stderr=subprocess.DEVNULL).returncode != 0:
        return "no network namespace can be made"
    return None


def run_table_transfer(results: Results, routes: int) -> None:
    if obstacle := obstacle_to_lab():
        return say(f"the table from BIRD to FRR is left out, since {obstacle}")
    for link in ("plain", "bypass"):
        run = json.loads(output_of([sys.executable, "-B", str(ROOT / "tests/lib/table_transfer.py"), link, str(routes)]))
        results.setdefault(f"table/{link}", Measurement(routes, kernel=run["kernel"])).runs.append(run["seconds"])
