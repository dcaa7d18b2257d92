"""What reaches a user: the package, a fresh clone, the library, and the files in deploy/."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from bgpwire import Conversation, announcement, pcap
from product import BINARY, ROOT, parse_events, rules_of
from releases import RELEASES

PROGRAM = """#include <bgpsieve/validate.hpp>
#include <iostream>
#include <iterator>

int main() {
  const std::vector<std::uint8_t> message(std::istreambuf_iterator<char>(std::cin), {});
  const bgpsieve::Verdict verdict = bgpsieve::validate(message, {.four_octet_as = true});
  std::cout << verdict.rule << ' ' << to_string(verdict.disposition) << '\\n';
}
"""
EVERY_FIELD = """#include <bgpsieve/validate.hpp>
#include <iostream>
#include <iterator>

int main() {
  const std::vector<std::uint8_t> message(std::istreambuf_iterator<char>(std::cin), {});
  for (const auto profile : {bgpsieve::Profile::rfc7606, bgpsieve::Profile::rfc4271}) {
    const auto [disposition, rule, code, subcode, data, offset] = bgpsieve::validate(message, {profile, true, false, false, true});
    std::cout << rule << ' ' << to_string(disposition) << ' ' << int(disposition) << ' ' << int(*code) << '/' << int(*subcode)
              << ' ' << data.size() << ' ' << offset << '\\n';
  }
}
"""
BAD = announcement("198.18.7.0/24", origin=3)


def output_of(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, **options)
    assert done.returncode == 0, done.stderr.decode()[-2000:]
    return done.stdout.decode()


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The package's files, outside the checkout."""
    folder = tmp_path_factory.mktemp("package")
    package = output_of(ROOT / "scripts/package", folder).strip()
    relations = output_of("dpkg-deb", "--field", package, "Depends", "Recommends")
    abi = re.search(r"librte-eal(\d+)", relations)[1]
    assert f"librte-net-pcap{abi}" in relations and f"librte-net-vmxnet3-{abi}" in relations and "@" not in relations
    output_of("dpkg-deb", "--extract", package, folder / "root")
    return folder / "root"


def test_the_package_does_the_main_job(installed, folder):
    (folder / "in.pcap").write_bytes(pcap(Conversation().establish().send(0, BAD).frames))
    binary = installed / "usr/bin/bgpsieve"
    events = output_of(binary, "run", "--json", "--socket", "socket", "--tap", "net_pcap0,rx_pcap=in.pcap", cwd=folder)
    assert rules_of(parse_events(events)) == ["update.origin.value"]
    output_of(binary, "run", "--check-config", "--config", installed / "etc/bgpsieve/bgpsieve.toml")
    assert "ExecStart=/usr/bin/bgpsieve run --config /etc/bgpsieve/bgpsieve.toml" in (installed / "usr/lib/systemd/system/bgpsieve.service").read_text()
    assert "EXIT STATUS" in output_of("man", "--local-file", installed / "usr/share/man/man1/bgpsieve.1.gz")


def test_the_units_are_valid_and_an_upgrade_restarts_only_the_inspector_behind_the_bypass(installed, folder):
    for unit in (installed / "usr/lib/systemd/system").iterdir():
        (folder / unit.name).write_text(unit.read_text().replace("/usr/bin/", f"{installed}/usr/bin/"))
    units = sorted(folder.glob("*.service"))
    done = subprocess.run(["systemd-analyze", "verify", "--man=no", *units], capture_output=True, text=True)
    assert (len(units), done.returncode, done.stderr) == (3, 0, "")
    assert "bypass" not in (folder / "bgpsieve.service").read_text()
    assert (installed / "usr/lib/sysusers.d/bgpsieve.conf").read_text().startswith("u bgpsieve ")

    for tool in ("systemctl", "systemd-sysusers"):
        (folder / tool).write_text(f'#!/bin/sh\necho {tool} "$@"\n')
        (folder / tool).chmod(0o755)
    script = (ROOT / "deploy/debian/postinst").read_text().replace("/run/systemd/system", str(folder))
    assert output_of("/bin/sh", "-c", script, "postinst", "configure", "1.1.0", env={"PATH": str(folder)}).splitlines() == [
        "systemd-sysusers bgpsieve.conf", "systemctl daemon-reload", "systemctl try-restart bgpsieve-inspector.service"]


def test_a_short_program_builds_against_the_library(installed, folder):
    description = installed / "usr/lib/x86_64-linux-gnu/pkgconfig/bgpsieve.pc"
    assert output_of("pkg-config", "--dont-define-prefix", "--variable=libdir", description) == "/usr/lib/x86_64-linux-gnu\n"
    flags = output_of("pkg-config", f"--define-variable=prefix={installed}/usr", "--cflags", "--libs", description).split()
    (folder / "main.cpp").write_text(PROGRAM)
    output_of("g++", "-std=c++20", "main.cpp", *flags, f"-Wl,-rpath,{description.parents[1]}", cwd=folder)
    assert output_of(folder / "a.out", input=BAD) == "update.origin.value treat-as-withdraw\n"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_program_built_on_a_released_header_runs_with_this_library(installed, folder, release):
    [library] = installed.glob(f"usr/lib/*/libbgpsieve.so.{release.name.split('.')[0]}")
    (folder / "main.cpp").write_text(EVERY_FIELD)
    output_of("g++", "-std=c++20", "main.cpp", f"-I{release}/include", library, f"-Wl,-rpath,{library.parent}", cwd=folder)
    assert output_of(folder / "a.out", input=BAD).splitlines() == [
        "update.origin.value treat-as-withdraw 4 3/6 4 26", "update.origin.value session-reset 5 3/6 4 26"]


def test_the_demo_runs_from_a_clone(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this tree is not a git checkout")
    output_of("git", "clone", "--quiet", f"file://{ROOT}", folder / "clone")
    # Unoptimised, which takes half the time and tests the same files and scripts.
    output_of("meson", "setup", "build", "-Doptimization=0", cwd=folder / "clone")
    environment = {name: value for name, value in os.environ.items() if name != "BGPSIEVE"}
    assert "3 sessions, 5 findings" in output_of(folder / "clone/scripts/demo", cwd=folder, env=environment)


@pytest.mark.parametrize("words, offered", [("ch", "check"), ("run --mo", "--mode"), ("run --mode s", "scrub shield"), ("show p", "ports"),
                                            ("show b", "bypass"), ("bypass --g", "--grace-ms"), ("doctor --u", "--unbind"), ("doctor --bind lo", "lo"),
                                            ("--v", "--version"), ("show ports p", ""), ("rules update.origin.v", "update.origin.value")])
def test_bash_completion(words, offered):
    script = f'. "$0"; COMP_WORDS=("$1" {words}); COMP_CWORD={len(words.split())}; _bgpsieve; echo "${{COMPREPLY[@]}}"'
    assert output_of("bash", "-c", script, ROOT / "deploy/completion.bash", BINARY).strip() == offered


def test_the_alerts_fire_when_they_should():
    assert "SUCCESS" in output_of("promtool", "test", "rules", ROOT / "tests/data/alerts_test.yml")


@pytest.mark.parametrize("file, line, said", [
    ("dataplane/tcp/stream.hpp", '#include "dataplane/guard/relay.hpp"', "does not come before it"),
    ("dataplane/engine/stages/hold_stage.cpp", '#include "dataplane/engine/segment_path.hpp"', "include each other"),
    ("control/service/supervisor.cpp", '#include "dataplane/dpdk/worker.hpp"', "not in the dataplane's interface"),
    ("dataplane/session/session.hpp", '#include "dataplane/guard/teardown.hpp"', "shows it to control/"),
    ("control/main.cpp", "#include <rte_ring.h>", "includes DPDK")])
def test_an_include_that_runs_the_wrong_way_is_found(folder, file, line, said):
    for top in ("dataplane", "control"):
        shutil.copytree(ROOT / top, folder / top)
    (folder / file).write_text(f"{line}\n{(folder / file).read_text()}")
    done = subprocess.run([sys.executable, ROOT / "scripts/lib/include_order.py"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 1 and said in done.stderr
