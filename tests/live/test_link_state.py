"""Carrier that flaps, and interfaces that go and come back."""

import subprocess
import time

import pytest

from bypass import Bypass
from http_client import http_get
from lab import ADDRESSES
from product import wait_for
from speaker import speaker_pair


def carrier_losses(lab):
    """At the far router."""
    return int(lab.run("b", "cat", "/sys/class/net/b0/carrier_down_count").stdout)


def pull_cable(lab, seconds):
    lab.run("a", "sh", "-c", f"ip link set a0 down; sleep {seconds}; ip link set a0 up")


def test_only_a_loss_that_outlasts_the_hold_down_is_relayed(lab):
    inspector = lab.wire().inspect(config="carrier_hold_down_ms = 1500\n")
    before = carrier_losses(lab)
    for _ in range(3):
        pull_cable(lab, 0.1)
        time.sleep(0.1)
    speaker_pair(lab)
    assert (carrier_losses(lab), inspector.events("link")) == (before, [])
    lab.run("a", "ip", "link", "set", "a0", "down")
    wait_for(lambda: carrier_losses(lab) > before, "the far router to lose carrier")


@pytest.mark.parametrize("command", ["run", "bypass"])
def test_the_lowered_port_is_told_from_the_one_that_lost_carrier(lab, command):
    lab.wire()
    metrics = ("--metrics", "127.0.0.1:9179")
    inspector = Bypass(lab).inspect(*metrics) if command == "bypass" else lab.inspect(*metrics)

    def ports():
        return [(port["carrier"], port["lowered"]) for port in inspector.show("ports")]
    speaker_pair(lab)
    lab.run("a", "ip", "link", "set", "a0", "down")
    wait_for(lambda: ports() == [(False, False), (False, True)], "m1 to be lowered")
    assert 'bgpsieve_port_lowered{port="m0"} 0\nbgpsieve_port_lowered{port="m1"} 1\n' in http_get(lab, 9179, "/metrics")[1]
    assert " lowered " in inspector.ask("show", "ports").stdout
    wait_for(lambda: any("m1 is taken down" in event["detail"] for event in inspector.events("link")), "the event")
    lab.run("a", "ip", "link", "set", "a0", "up")
    wait_for(lambda: ports() == [(True, False)] * 2, "both to be up")


def test_the_relay_can_be_turned_off(lab):
    inspector = lab.wire().inspect(config="carrier_relay = false\n")
    before = carrier_losses(lab)
    lab.run("a", "ip", "link", "set", "a0", "down")
    [event] = wait_for(lambda: inspector.events("link"), "the link event")
    assert (event["detail"], carrier_losses(lab)) == ("m0 has lost carrier", before)


def make_anew(lab, host, port):
    lab.add_cable(host, f"{host}0", "middle", port, 1500)
    lab.run(host, "ip", "address", "add", f"{ADDRESSES[4][host]}/24", "dev", f"{host}0")
    for end in "ab":
        subprocess.run([*lab.prefix(end), "ip", "neighbour", "flush", "all"], check=True)


@pytest.mark.parametrize("command", ["run", "bypass"])
@pytest.mark.parametrize("workers", [1, 2])
def test_an_interface_that_is_made_anew_carries_the_link_again(lab, command, workers):
    lab.wire()
    inspector = Bypass(lab, "--workers", workers).inspect() if command == "bypass" else lab.inspect("--workers", workers)
    before = carrier_losses(lab)
    lab.run("middle", "ip", "link", "delete", "m0")
    wait_for(lambda: carrier_losses(lab) > before, "the far router to lose carrier")
    make_anew(lab, "a", "m0")
    speaker_pair(lab)
    assert [(port["carrier"], port["steering"]) for port in inspector.show("ports")] == [(True, "all")] * 2


def test_a_lowered_interface_that_is_made_anew_is_lowered_again(lab):
    inspector = lab.wire().inspect()
    lab.run("a", "ip", "link", "set", "a0", "down")
    wait_for(lambda: inspector.events("link"), "the loss")
    lab.run("middle", "ip", "link", "delete", "m1")
    make_anew(lab, "b", "m1")
    wait_for(lambda: "opened anew" in inspector.events("link")[-1]["detail"], "the port to be opened")
    wait_for(lambda: "NO-CARRIER" in lab.run("b", "ip", "link", "show", "b0").stdout, "the far router to lose carrier")
    lab.run("a", "ip", "link", "set", "a0", "up")
    speaker_pair(lab)


def test_a_port_that_cannot_be_raised_at_once_is_raised_later(lab):
    inspector = lab.wire().inspect()
    lab.run("a", "ip", "link", "set", "a0", "down")
    wait_for(lambda: inspector.events("link"), "the loss")
    lab.run("middle", "ip", "link", "set", "m1", "name", "elsewhere")
    lab.run("a", "ip", "link", "set", "a0", "up")
    wait_for(lambda: "cannot be brought up yet" in inspector.events("link")[-1]["detail"], "the failure")
    lab.run("middle", "ip", "link", "set", "elsewhere", "name", "m1")
    speaker_pair(lab)
