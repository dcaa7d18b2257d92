"""What the dashboard's queries answer, by promtool."""

import json
import subprocess

import pytest

from product import ROOT

PANELS = {panel["title"]: panel for panel in json.loads((ROOT / "deploy/dashboard.json").read_text())["panels"]}
INSPECTOR, BYPASS = 'job="bgpsieve",instance="box:9179"', 'job="bgpsieve-bypass",instance="box:9180"'


def check_panels(folder, series, answers):
    """`answers` has, for a panel's title, the samples of its first query."""
    def query(target):
        return target["expr"].replace("$instance", ".*").replace("$__rate_interval", "4m")
    checks = [{"expr": query(PANELS[title]["targets"][0]), "eval_time": "9m",
               "exp_samples": [{"labels": labels, "value": value} for labels, value in samples.items()]} for title, samples in answers.items()]
    inputs = [{"series": "bgpsieve_" + name, "values": values} for name, values in series.items()]
    (folder / "test.yml").write_text(json.dumps({"tests": [{"interval": "1m", "input_series": inputs, "promql_expr_test": checks}]}))
    done = subprocess.run(["promtool", "test", "rules", folder / "test.yml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("targets", [[INSPECTOR], [BYPASS], [INSPECTOR, BYPASS]], ids=["inspector", "bypass", "both"])
def test_a_bypass_and_a_pulled_cable_count_once(folder, targets):
    each = {'bypass_state{state="inspecting",%s}': "1x9", "bypass_forwarded_total{%s}": "0+60x9", 'port_rx_bytes_total{port="a",%s}': "0+60x9",
            'port_carrier{port="a",%s}': "0x9", 'port_carrier{port="b",%s}': "0x9", 'port_lowered{port="b",%s}': "1x9"}
    check_panels(folder, {name % target: values for name, values in each.items() for target in targets},
                 {"Bypass state": {'{state="inspecting"}': 1}, "Frames at the bypass": {"{}": 1}, "Ports without carrier": {"{}": 1},
                  "Traffic received": {'{box="box",port="a"}': 8}})


def test_the_tables_of_peers_give_causes_and_leave_out_own_routers(folder):
    check_panels(folder, {'findings_total{peer="a",peer_name="A"}': "2x9", 'findings_total{peer="own",own="true"}': "9x9",
                          'peer_up{peer="a"}': "0x9", 'peer_up{peer="b"}': "1x9", 'peer_last_failure{peer="a",cause="refused"}': "1x9"},
                 {"Worst peers, since start": {'{peer="a",peer_name="A"}': 2},
                  "Sessions, those that are down (0) first": {'{peer="a",cause="refused"}': 0, '{peer="b"}': 1}})
