"""Checks that includes run one way, between folders and between the engine's stages, and that control/ keeps to its interface."""

import graphlib
import re
import sys
from pathlib import Path

#: The dataplane's headers that control/ may include. A folder stands for all that it holds.
INTERFACE = [Path("dataplane", name) for name in (
    # What runs the engine: for `run`, for `bypass`, and for files.
    "dpdk/datapath.hpp", "dpdk/bypass_path.hpp", "engine/file_engine.hpp",
    # What goes in and comes out.
    "engine/logged_message.hpp", "engine/policy", "engine/reports/recorder.hpp", "engine/reports/report.hpp", "engine/reports/tally.hpp",
    "bypass/diversion.hpp", "bypass/shared_area.hpp", "journal/reader.hpp", "journal/writer.hpp",
    # The host and its ports.
    "dpdk/eal.hpp", "dpdk/idler.hpp", "dpdk/kernel_interface.hpp", "dpdk/open_ports.hpp", "dpdk/port.hpp", "dpdk/port_spec.hpp",
    "dpdk/steering.hpp",
    # Formats, which belong to no worker.
    "base", "packet", "bgp", "session/bmp_probe.hpp", "tcp/connection.hpp")]
#: The workers' own state, which must not reach control/ through another header either.
PRIVATE = [Path("dataplane", name) for name in (
    "guard", "engine/flows", "engine/stages", "engine/quarantine", "engine/upkeep", "engine/reports/channel.hpp", "engine/flow_pipeline.hpp",
    "engine/log_pipeline.hpp", "bypass/broker.hpp", "dpdk/worker.hpp", "dpdk/bypass_worker.hpp", "dpdk/fabric.hpp")]

Includes = dict[Path, list[Path]]


def folders_of(top: Path) -> list[Path]:
    """In the order that the head of its meson.build gives."""
    listed = re.findall(r"includes only those before it:\n# (.*)\.", (top / "meson.build").read_text())[0]
    return [top / name for name in listed.split(", ")]


def is_among(file: Path, listed: list[Path]) -> bool:
    return any(map(file.is_relative_to, listed))


def order_faults(includes: Includes) -> list[str]:
    order = [Path("bgpsieve"), *folders_of(Path("dataplane")), *folders_of(Path("control")), Path("control")]
    found = []
    #: A header and its source file count as one.
    uses: dict[Path, set[Path]] = {}
    for file, headers in includes.items():
        if "#include <rte_" in file.read_text() and file.parent != Path("dataplane/dpdk"):
            found.append(f"{file} includes DPDK, which stays in dataplane/dpdk")
        for included in headers:
            if included.parent not in order[:order.index(file.parent) + 1]:
                found.append(f"{file} includes {included}, which does not come before it")
            if "engine" in file.parts and included.with_suffix("") != file.with_suffix(""):
                uses.setdefault(file.with_suffix(""), set()).add(included.with_suffix(""))
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        found.append("these include each other: " + " <- ".join(map(str, error.args[1])))
    return found


def interface_faults(includes: Includes) -> list[str]:
    found = [f"{file} includes {included}, which is not in the dataplane's interface"
             for file, headers in includes.items() if file.is_relative_to("control")
             for included in headers if included.is_relative_to("dataplane") and not is_among(included, INTERFACE)]
    found += [f"{name} is listed in {Path(__file__).name}, but does not exist" for name in INTERFACE + PRIVATE if not name.exists()]
    seen = [file for file in includes if file.suffix == ".hpp" and is_among(file, INTERFACE)]
    for header in seen:
        for included in includes.get(header, []):
            if is_among(included, PRIVATE):
                found.append(f"{header} includes {included}, and so shows it to control/")
            elif included not in seen:
                seen.append(included)
    return found


def faults() -> list[str]:
    includes = {file: list(map(Path, re.findall(r'^#include "(.*)"', file.read_text(), re.M)))
                for file in sorted([*Path("dataplane").rglob("*.?pp"), *Path("control").rglob("*.?pp")])}
    return order_faults(includes) + interface_faults(includes)


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
