"""`doctor`, on made-up /sys and /proc trees."""

import re
import shutil
from pathlib import Path

import pytest

from product import bgpsieve, parse_events

DEVICE = "0000:03:00.0"
FOLDER = f"sys/bus/pci/devices/{DEVICE}"
[DPDK_CONFIG] = Path("/usr/include").glob("*/dpdk/rte_build_config.h")
DRIVERS, ABI = re.search(r'RTE_EAL_PMD_PATH "/(.*-(\d+)\.\d+)"', DPDK_CONFIG.read_text()).groups()
PAGES = [f"{place}/hugepages/hugepages-2048kB/free_hugepages" for place in ("sys/kernel/mm", "sys/devices/system/node/node1")]
FIRMWARE = "lib/firmware/intel/ice/ddp/ice.pkg"
INSTALLED = {"etc/bgpsieve/bgpsieve.toml": f'[[link]]\ntap = "{DEVICE}"\n'}


def fill(host, files):
    for path, text in files.items():
        (host / path).parent.mkdir(parents=True, exist_ok=True)
        (host / path).write_text(text)


def set_driver(host, name, folder=FOLDER):
    (host / folder).mkdir(exist_ok=True)
    (host / folder / "driver").unlink(missing_ok=True)
    if name:
        fill(host, {f"sys/bus/pci/drivers/{name}/unbind": ""})
        (host / folder / "driver").symlink_to(host / "sys/bus/pci/drivers" / name)


def hold(host, program, unit):
    fill(host, {"proc/77/comm": f"{program}\n", "proc/77/cgroup": f"0::/system.slice/{unit}\n", "proc/77/fd/0": ""})
    (host / "proc/77/fd/9").symlink_to("/dev/vfio/7")


@pytest.fixture
def bare(folder):
    """A host with two NUMA nodes, whose NIC is still the kernel's."""
    fill(folder, {
        "proc/cpuinfo": "flags : sse4_2 avx2 bmi2\n", "sys/devices/system/node/online": "0-1\n", "sys/devices/system/node/node1/cpulist": "8-15\n",
        f"{FOLDER}/numa_node": "1\n", f"{FOLDER}/class": "0x020000\n", f"{FOLDER}/driver_override": "(null)\n", "sys/bus/pci/drivers/vfio-pci/bind": "",
    })
    set_driver(folder, "ice")
    return folder


@pytest.fixture
def host(bare):
    """It lacks only the binding."""
    fill(bare, {**dict.fromkeys(PAGES, "1024\n"), f"sys/kernel/iommu_groups/7/devices/{DEVICE}": "", f"{DRIVERS}/librte_net_ice.so.{ABI}": "", FIRMWARE: ""})
    (bare / FOLDER / "iommu_group").symlink_to(bare / "sys/kernel/iommu_groups/7")
    return bare


def doctor(host, *args):
    return bgpsieve("doctor", "--json", "--root", host, *args)


def gaps(host, ports=(DEVICE,)):
    done = doctor(host, *ports)
    found = [f'{check["detail"]}: {check["fix"]}' for check in parse_events(done.stdout) if check["state"] == "gap"]
    assert done.returncode == bool(found), done.stderr
    return found


def test_doctor_says_when_it_has_checked_no_port(host):
    for ports, said in ((), True), ((DEVICE,), False):
        assert ("none was checked" in doctor(host, *ports).stdout) == said


def unbound_from(host, driver):
    return (host / "sys/bus/pci/drivers" / driver / "unbind").read_text()


def test_each_gap_has_its_fix(bare):
    hugepages, iommu, binding, package, firmware, node = gaps(bare)
    assert "vm.nr_hugepages" in hugepages and "iommu=pt" in iommu and f"--bind {DEVICE}" in binding and "node1/hugepages" in node
    assert package.endswith(f"librte-net-ice{ABI}") and FIRMWARE in firmware


def test_igc_is_part_of_e1000_where_dpdk_has_no_driver_of_that_name(host):
    set_driver(host, "vfio-pci")
    fill(host, {f"{FOLDER}/device": "0x15f3\n", f"{FOLDER}/modalias": "pci:v00008086d000015F3sv0\n",
                "proc/sys/kernel/osrelease": "6.1\n", "lib/modules/6.1/modules.alias": "alias pci:v00008086d000015F3sv* igc\n"})
    [gap] = gaps(host)
    assert gap.endswith(f"librte-net-{'igc' if 'RTE_NET_IGC' in DPDK_CONFIG.read_text() else 'e1000-'}{ABI}")


@pytest.mark.parametrize("vendor, device, package", [("1af4", "1041", "virtio"), ("15ad", "07b0", "vmxnet3-"),
                                                     ("8086", "10d3", "e1000-"), ("14e4", "16d7", "bnxt")])
def test_the_package_is_named_for_a_port_that_vfio_has(host, vendor, device, package):
    set_driver(host, "vfio-pci")
    fill(host, {f"{FOLDER}/vendor": f"0x{vendor}\n", f"{FOLDER}/device": f"0x{device}\n",
                f"{FOLDER}/modalias": f"pci:v0000{vendor.upper()}d0000{device.upper()}sv0\n",
                "proc/sys/kernel/osrelease": "6.1\n", "lib/modules/6.1/modules.alias": "alias pci:v000014E4d000016D7sv* bnxt_en\n"})
    [gap] = gaps(host)
    assert gap.endswith(f"apt-get install librte-net-{package}{ABI}")
    fill(host, {f"{DRIVERS}/librte_net_{package.rstrip('-')}.so.{ABI}": ""})
    assert gaps(host) == []


def test_without_arguments_it_takes_the_installed_configuration(host):
    assert gaps(host, ()) == []
    fill(host, INSTALLED)
    [gap] = gaps(host, ())
    assert f"--bind {DEVICE}" in gap


def test_a_held_port_is_a_gap_and_stays_bound(host):
    set_driver(host, "vfio-pci")
    hold(host, "dpdk-testpmd", "other.service")
    [gap] = gaps(host)
    assert "process 77 (dpdk-testpmd)" in gap
    refusal = doctor(host, "--unbind", DEVICE)
    assert (refusal.returncode, unbound_from(host, "vfio-pci")) == (2, "") and "process 77" in refusal.stderr


def test_what_the_service_has_taken_is_no_gap(host):
    set_driver(host, "vfio-pci")
    fill(host, dict.fromkeys(PAGES, "100\n"))
    assert len(gaps(host)) == 2
    hold(host, "bgpsieve", "bgpsieve-bypass.service")
    fill(host, {"proc/77/status": "Name:\tbgpsieve\nHugetlbPages:\t  409600 kB\n"})
    assert gaps(host) == []


def test_it_says_what_a_reboot_would_undo(host):
    set_driver(host, "vfio-pci")
    fill(host, {**INSTALLED, "etc/sysctl.d/pages.conf": "#vm.nr_hugepages = 512\n"})
    assert doctor(host).stdout.count("after a reboot") == 2
    fill(host, {"etc/sysctl.d/pages.conf": "vm.nr_hugepages = 512\n", "etc/systemd/system/multi-user.target.wants/bgpsieve-bypass.service": ""})
    assert "after a reboot" not in doctor(host).stdout


def test_an_interface_with_an_address_is_unbound_only_by_force(host):
    (host / FOLDER / "net/lo").mkdir(parents=True)  # The one interface that always has an address.
    refusal = doctor(host, "--bind", DEVICE)
    assert (refusal.returncode, unbound_from(host, "ice")) == (2, "") and "127.0.0.1" in refusal.stderr
    doctor(host, "--bind", "--force", DEVICE)
    assert (unbound_from(host, "ice"), (host / FOLDER / "driver_override").read_text()) == (DEVICE, "vfio-pci")


def test_nothing_is_unbound_without_an_iommu(bare):
    refusal = doctor(bare, "--bind", DEVICE)
    assert (refusal.returncode, unbound_from(bare, "ice")) == (2, "") and "IOMMU is off" in refusal.stderr


def test_nothing_is_unbound_if_the_kernel_keeps_part_of_the_group(host):
    set_driver(host, "nvme", "sys/bus/pci/devices/0000:03:00.1")
    fill(host, {"sys/kernel/iommu_groups/7/devices/0000:03:00.1": ""})
    refusal = doctor(host, "--bind", DEVICE)
    assert (refusal.returncode, unbound_from(host, "ice")) == (2, "") and "0000:03:00.1" in refusal.stderr


def test_bind_loads_vfio(host):
    shutil.rmtree(host / "sys/bus/pci/drivers/vfio-pci")
    assert "did not load" in doctor(host, "--bind", DEVICE).stderr and unbound_from(host, "ice") == ""
    fill(host, {"sbin/modprobe": f'#!/bin/sh\nmkdir "{host}/sys/bus/pci/drivers/$1"\n'})
    (host / "sbin/modprobe").chmod(0o755)
    doctor(host, "--bind", DEVICE)
    assert unbound_from(host, "ice") == DEVICE


@pytest.mark.parametrize("driver", ["mlx4_core", "mlx5_core"])
def test_a_bifurcated_driver_is_left_alone(host, driver):
    set_driver(host, driver)
    assert doctor(host, "--bind", DEVICE).stderr == "" and unbound_from(host, driver) == ""


def test_a_failed_binding_is_undone_for_every_port(host):
    second = "sys/bus/pci/devices/0000:04:00.0"
    fill(host, {f"{second}/class": "0x020000\n"})  # It never gets a driver.
    done = doctor(host, "--bind", DEVICE, "0000:04:00.0")
    assert done.returncode == 2 and "did not take 0000:04:00.0" in done.stderr and "undone" in done.stderr
    assert [(host / folder / "driver_override").read_text() for folder in (FOLDER, second)] == ["\n", "\n"]


def test_unbind_lets_the_kernel_choose_a_driver(host):
    set_driver(host, "vfio-pci")
    doctor(host, "--unbind", DEVICE)
    assert unbound_from(host, "vfio-pci") == (host / "sys/bus/pci/drivers_probe").read_text() == DEVICE
    assert (host / FOLDER / "driver_override").read_text() == "\n"


def advice(host, port):
    return " ".join(f'{check["detail"]}: {check["fix"]}' for check in parse_events(doctor(host, port).stdout) if check["state"] == "advice")


@pytest.mark.parametrize("driver, said", [
    ("ixgbe", ["black hole", "only IPv4"]), ("mlx5_core", ["black hole"]), ("bnxt_en", ["black hole"]), ("i40e", ["cloud filters"]),
    ("ena", ["cannot be promiscuous", "cannot steer"]), ("iavf", ["physical function"]), ("igb", ["in part"]), ("ice", []),
])
def test_it_names_how_a_nic_differs_from_a_cable(host, driver, said):
    set_driver(host, driver)
    found = advice(host, DEVICE)
    assert all(words in found for words in said)
    assert ("black hole" in found, "steer" in found) == ("black hole" in said, driver in ("ixgbe", "i40e", "ena", "iavf", "igb"))


def test_it_names_a_virtual_function(host):
    assert "virtual function" not in advice(host, DEVICE)
    (host / FOLDER / "physfn").symlink_to("../0000:03:00.7")
    assert "trust on spoofchk off" in advice(host, DEVICE)


@pytest.mark.parametrize("is_disabled", [0, 1])
def test_it_names_the_kernel_interface_of_mlx5_if_that_speaks(host, is_disabled):
    set_driver(host, "mlx5_core")
    fill(host, {f"{FOLDER}/net/ens1/operstate": "down\n", "proc/sys/net/ipv6/conf/ens1/disable_ipv6": f"{is_disabled}\n"})
    assert ("conf/ens1/disable_ipv6=1" in advice(host, DEVICE)) != is_disabled


@pytest.mark.parametrize("driver, said", [("i40e", ["link-down-on-close on", "disable-fw-lldp on"]), ("mlx5_core", ["black hole"])])
def test_it_names_what_a_kernel_driver_does(host, driver, said):
    assert not any(words in advice(host, "lo") for words in said)
    (host / "sys/class/net/lo").mkdir(parents=True)
    set_driver(host, driver, "sys/class/net/lo/device")
    assert all(words in advice(host, "lo") for words in said)
