# For `promtool test rules`: each alert fires for the box "sick", and not for the box "well".
# In the cases with a comment, `stale` is a failed scrape, or a series that has gone.
rule_files:
  - ../../deploy/alerts.yml
tests:
  - interval: 1m
    input_series:
      - series: 'up{job="bgpsieve",instance="sick"}'
        values: '0x40'
      - series: 'up{job="bgpsieve",instance="well"}'
        values: '1x40'
    alert_rule_test:
      - eval_time: 30m
        alertname: BgpsieveDown
        exp_alerts:
          - exp_labels: {"instance": "sick", "job": "bgpsieve", "severity": "critical"}
            exp_annotations:
              summary: "sick does not answer. An inline link is down with it, unless it has a bypass."
  - interval: 1m
    input_series:
      - series: 'bgpsieve_findings_total{instance="sick",peer="192.0.2.1",rule="header.marker",disposition="session-reset"}'
        values: '_x25 1x15'
      - series: 'bgpsieve_findings_total{instance="well",peer="192.0.2.1",rule="header.marker",disposition="session-reset"}'
        values: '1x40'
    alert_rule_test:
      - eval_time: 30m
        alertname: BgpsieveFatalMessage
        exp_alerts:
          - exp_labels: {"instance": "sick", "peer": "192.0.2.1", "rule": "header.marker", "severity": "critical"}
            exp_annotations:
              summary: "192.0.2.1 sent a message that resets a session: header.marker."
  - interval: 1m
    input_series:
      - series: 'bgpsieve_findings_total{instance="sick",peer="192.0.2.1",rule="update.origin.value",disposition="treat-as-withdraw"}'
        values: '1+1x40'
      - series: 'bgpsieve_findings_total{instance="well",peer="192.0.2.1",rule="update.origin.value",disposition="treat-as-withdraw"}'
        values: '7x40'
    alert_rule_test:
      - eval_time: 30m
        alertname: BgpsieveMalformedUpdates
        exp_alerts:
          - exp_labels: {"instance": "sick", "peer": "192.0.2.1", "rule": "update.origin.value", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.1 sends faulty UPDATEs: update.origin.value."
  - interval: 1m
    input_series:
      - series: 'bgpsieve_responses_total{instance="sick",action="rst_sent"}'
        values: '0x25 1x15'
      - series: 'bgpsieve_responses_total{instance="well",action="rst_sent"}'
        values: '1x40'
    alert_rule_test:
      - eval_time: 30m
        alertname: BgpsieveEndedSession
        exp_alerts:
          - exp_labels: {"instance": "sick", "severity": "warning"}
            exp_annotations:
              summary: "sick has ended a session."
  - interval: 1m
    input_series:
      - series: 'bgpsieve_port_imissed_total{instance="sick",port="eth1"}'
        values: '0+9x40'
      - series: 'bgpsieve_port_imissed_total{instance="well",port="eth1"}'
        values: '9x40'
      - series: 'bgpsieve_port_rx_nombuf_total{instance="sick",port="eth1"}'
        values: '0+9x40'
      - series: 'bgpsieve_port_rx_nombuf_total{instance="well",port="eth1"}'
        values: '9x40'
    alert_rule_test:
      - eval_time: 30m
        alertname: BgpsieveLosingFrames
        exp_alerts:
          - exp_labels: {"instance": "sick", "severity": "critical"}
            exp_annotations:
              summary: "sick is losing frames."
  - interval: 1m
    input_series:
      - series: 'bgpsieve_port_carrier{instance="sick",port="eth1"}'
        values: '0x40'
      - series: 'bgpsieve_port_carrier{instance="well",port="eth1"}'
        values: '1x40'
    alert_rule_test:
      - eval_time: 30m
        alertname: BgpsieveNoCarrier
        exp_alerts:
          - exp_labels: {"instance": "sick", "port": "eth1", "severity": "critical"}
            exp_annotations:
              summary: "Port eth1 of sick has no carrier."
  - interval: 1m
    input_series:
      - series: 'bgpsieve_uninspected_bytes_total{instance="sick",reason="gap"}'
        values: '0+900x40'
      - series: 'bgpsieve_uninspected_bytes_total{instance="well",reason="gap"}'
        values: '900x40'
    alert_rule_test:
      - eval_time: 30m
        alertname: BgpsieveBlind
        exp_alerts:
          - exp_labels: {"instance": "sick", "reason": "gap", "severity": "warning"}
            exp_annotations:
              summary: "sick passes BGP uninspected: gap."
  - interval: 1m
    input_series:
      - series: 'bgpsieve_worker_busy_seconds_total{instance="sick",worker="0"}'
        values: '0+55x40'
      - series: 'bgpsieve_worker_busy_seconds_total{instance="well",worker="0"}'
        values: '0+20x40'
    alert_rule_test:
      - eval_time: 30m
        alertname: BgpsieveWorkerBusy
        exp_alerts:
          - exp_labels: {"instance": "sick", "worker": "0", "severity": "warning"}
            exp_annotations:
              summary: "Worker 0 of sick is seldom idle."
  - interval: 1m
    input_series:
      - series: 'bgpsieve_events_dropped_total{instance="sick"}'
        values: '0+1x40'
      - series: 'bgpsieve_events_dropped_total{instance="well"}'
        values: '3x40'
      - series: 'bgpsieve_evidence_dropped_total{instance="sick"}'
        values: '0+1x40'
      - series: 'bgpsieve_evidence_dropped_total{instance="well"}'
        values: '3x40'
    alert_rule_test:
      - eval_time: 30m
        alertname: BgpsieveLosingEvents
        exp_alerts:
          - exp_labels: {"instance": "sick", "severity": "warning"}
            exp_annotations:
              summary: "sick cannot write all its events or evidence."
  - interval: 1m
    input_series:
      - series: 'bgpsieve_reloads_refused_total{instance="sick"}'
        values: '0x25 1x15'
      - series: 'bgpsieve_reloads_refused_total{instance="well"}'
        values: '0x40'
    alert_rule_test:
      - eval_time: 30m
        alertname: BgpsieveReloadRefused
        exp_alerts:
          - exp_labels: {"instance": "sick", "severity": "warning"}
            exp_annotations:
              summary: "sick refused its configuration, and would not start with it."
  - interval: 1m
    input_series:
      - series: 'bgpsieve_unguarded_sessions{instance="sick"}'
        values: '1x40'
      - series: 'bgpsieve_unguarded_sessions{instance="well"}'
        values: '0x40'
    alert_rule_test:
      - eval_time: 30m
        alertname: BgpsieveUnguarded
        exp_alerts:
          - exp_labels: {"instance": "sick", "severity": "warning"}
            exp_annotations:
              summary: "sick only reports on a session that it should guard; `bgpsieve show sessions` says why."
  - interval: 1m
    input_series:
      - series: 'bgpsieve_bypass_state{instance="sick",state="bypassed"}'
        values: '0x25 1x15'
      - series: 'bgpsieve_bypass_state{instance="well",state="bypassed"}'
        values: '0x40'
      - series: 'bgpsieve_bypass_state{instance="well",state="waiting"}'
        values: '1x40'
      - series: 'bgpsieve_bypass_passed_uninspected_total{instance="between-scrapes"}'
        values: '0x25 9x15'
      - series: 'bgpsieve_bypass_spared_pairs{instance="sparing"}'
        values: '0x25 1x15'
      - series: 'up{instance="dead",job="bgpsieve-bypass"}'
        values: '1x25 0x15'
    alert_rule_test:
      - eval_time: 30m
        alertname: BgpsieveBypassed
        exp_alerts:
          - exp_labels: {"instance": "sick", "severity": "critical"}
            exp_annotations:
              summary: "sick lets guarded peers pass uninspected, or has just done so."
          - exp_labels: {"instance": "between-scrapes", "severity": "critical"}
            exp_annotations:
              summary: "between-scrapes lets guarded peers pass uninspected, or has just done so."
          - exp_labels: {"instance": "sparing", "severity": "critical"}
            exp_annotations:
              summary: "sparing lets guarded peers pass uninspected, or has just done so."
      - eval_time: 30m
        alertname: BgpsieveBypassDown
        exp_alerts:
          - exp_labels: {"instance": "dead", "job": "bgpsieve-bypass", "severity": "critical"}
            exp_annotations:
              summary: "The bypass dead does not answer. Its links are down with it."
  - interval: 1m
    input_series:
      - series: 'bgpsieve_attribute_messages_total{instance="sick",peer="192.0.2.1",code="1",name="ORIGIN"}'
        values: '1+9x90'
      - series: 'bgpsieve_attribute_messages_total{instance="sick",peer="192.0.2.1",code="99",name="unknown"}'
        values: '_x75 1x15'
      - series: 'bgpsieve_attribute_messages_total{instance="well",peer="192.0.2.1",code="1",name="ORIGIN"}'
        values: '1+9x90'
      - series: 'bgpsieve_attribute_messages_total{instance="restarted",peer="192.0.2.1",code="1",name="ORIGIN"}'
        values: '1+9x20 _x5 1+9x65'
      - series: 'bgpsieve_attribute_messages_total{instance="restarted",peer="192.0.2.1",code="7",name="AGGREGATOR"}'
        values: '1x20 _x55 1x15'
      - series: 'bgpsieve_attribute_messages_total{instance="well",peer="192.0.2.9",code="1",name="ORIGIN"}'
        values: '_x75 1x15'
    alert_rule_test:
      - eval_time: 80m
        alertname: BgpsieveNewAttribute
        exp_alerts:
          - exp_labels: {"instance": "sick", "peer": "192.0.2.1", "code": "99", "name": "unknown", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.1 has begun to send attribute 99 (unknown)."
  - interval: 1m
    input_series:
      - series: 'bgpsieve_port_longest_poll_pause_seconds{instance="sick",port="eth1"}'
        values: '0.002x10'
      - series: 'bgpsieve_port_longest_poll_pause_seconds{instance="sick",port="eth2"}'
        values: '0.002x4 0.08x5'
      - series: 'bgpsieve_port_longest_poll_pause_seconds{instance="well",port="eth1"}'
        values: '0.05x10'
    alert_rule_test:
      - eval_time: 4m
        alertname: BgpsievePollPause
        exp_alerts: []
      - eval_time: 5m
        alertname: BgpsievePollPause
        exp_alerts:
          - exp_labels: {"instance": "sick", "severity": "warning"}
            exp_annotations:
              summary: "sick left its ports unpolled for 80ms, which can trip BFD."
  # A failed scrape, a long outage and a first scrape page for no old finding.
  - interval: 1m
    input_series:
      - series: 'bgpsieve_uptime_seconds{instance="box"}'
        values: '9000+60x19 stale 10260+60x60'
      - series: 'bgpsieve_findings_total{instance="box",peer="192.0.2.1",rule="header.marker",disposition="session-reset"}'
        values: '1x19 stale 1x60'
      - series: 'bgpsieve_findings_total{instance="box",peer="192.0.2.1",rule="update.origin.value",disposition="treat-as-withdraw"}'
        values: '1x19 stale 1x60'
      - series: 'bgpsieve_uptime_seconds{instance="outage"}'
        values: '9000+60x19 stale _x39 12600+60x20'
      - series: 'bgpsieve_findings_total{instance="outage",peer="192.0.2.1",rule="header.marker",disposition="session-reset"}'
        values: '1x19 stale _x39 1x20'
      - series: 'bgpsieve_uptime_seconds{instance="added"}'
        values: '_x20 9000+60x60'
      - series: 'bgpsieve_findings_total{instance="added",peer="192.0.2.1",rule="header.marker",disposition="session-reset"}'
        values: '_x20 1x60'
    alert_rule_test:
      - {eval_time: 1m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 20m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 21m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 22m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 23m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 30m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 31m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 60m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 61m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 63m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 70m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 22m, alertname: BgpsieveMalformedUpdates, exp_alerts: []}
      - {eval_time: 30m, alertname: BgpsieveMalformedUpdates, exp_alerts: []}
  # A first count fires for ten minutes, and a failed scrape does not interrupt it.
  - interval: 1m
    input_series:
      - series: 'bgpsieve_uptime_seconds{instance="box"}'
        values: '9000+60x19 stale 10260+60x60'
      - series: 'bgpsieve_findings_total{instance="box",peer="192.0.2.1",rule="header.marker",disposition="session-reset"}'
        values: '_x17 1x2 stale 1x60'
    alert_rule_test:
      - {eval_time: 16m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 28m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 30m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - eval_time: 17m
        alertname: BgpsieveFatalMessage
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.1", "rule": "header.marker", "severity": "critical"}
            exp_annotations:
              summary: "192.0.2.1 sent a message that resets a session: header.marker."
      - eval_time: 20m
        alertname: BgpsieveFatalMessage
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.1", "rule": "header.marker", "severity": "critical"}
            exp_annotations:
              summary: "192.0.2.1 sent a message that resets a session: header.marker."
      - eval_time: 21m
        alertname: BgpsieveFatalMessage
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.1", "rule": "header.marker", "severity": "critical"}
            exp_annotations:
              summary: "192.0.2.1 sent a message that resets a session: header.marker."
      - eval_time: 22m
        alertname: BgpsieveFatalMessage
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.1", "rule": "header.marker", "severity": "critical"}
            exp_annotations:
              summary: "192.0.2.1 sent a message that resets a session: header.marker."
      - eval_time: 25m
        alertname: BgpsieveFatalMessage
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.1", "rule": "header.marker", "severity": "critical"}
            exp_annotations:
              summary: "192.0.2.1 sent a message that resets a session: header.marker."
  # What was found during an outage pages after it.
  - interval: 1m
    input_series:
      - series: 'bgpsieve_uptime_seconds{instance="box"}'
        values: '9000+60x19 stale _x39 12600+60x20'
      - series: 'bgpsieve_findings_total{instance="box",peer="192.0.2.1",rule="header.marker",disposition="session-reset"}'
        values: '1x19 stale _x39 2x20'
      - series: 'bgpsieve_uptime_seconds{instance="first"}'
        values: '9000+60x19 stale _x39 12600+60x20'
      - series: 'bgpsieve_findings_total{instance="first",peer="192.0.2.1",rule="header.marker",disposition="session-reset"}'
        values: '_x60 1x20'
    alert_rule_test:
      - eval_time: 60m
        alertname: BgpsieveFatalMessage
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.1", "rule": "header.marker", "severity": "critical"}
            exp_annotations:
              summary: "192.0.2.1 sent a message that resets a session: header.marker."
          - exp_labels: {"instance": "first", "peer": "192.0.2.1", "rule": "header.marker", "severity": "critical"}
            exp_annotations:
              summary: "192.0.2.1 sent a message that resets a session: header.marker."
      - {eval_time: 71m, alertname: BgpsieveFatalMessage, exp_alerts: []}
  # A finding after a restart repeats the old count: at once, later, or while no scrape works.
  - interval: 1m
    input_series:
      - series: 'bgpsieve_uptime_seconds{instance="box"}'
        values: '9000+60x19 20+60x60'
      - series: 'bgpsieve_findings_total{instance="box",peer="192.0.2.1",rule="header.marker",disposition="session-reset"}'
        values: '1x80'
      - series: 'bgpsieve_uptime_seconds{instance="later"}'
        values: '9000+60x19 20+60x60'
      - series: 'bgpsieve_findings_total{instance="later",peer="192.0.2.1",rule="header.marker",disposition="session-reset"}'
        values: '1x19 stale _x19 1x40'
      - series: 'bgpsieve_uptime_seconds{instance="outage"}'
        values: '9000+60x19 stale _x39 900+60x20'
      - series: 'bgpsieve_findings_total{instance="outage",peer="192.0.2.1",rule="header.marker",disposition="session-reset"}'
        values: '1x19 stale _x39 1x20'
    alert_rule_test:
      - {eval_time: 19m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 35m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 55m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 75m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - eval_time: 20m
        alertname: BgpsieveFatalMessage
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.1", "rule": "header.marker", "severity": "critical"}
            exp_annotations:
              summary: "192.0.2.1 sent a message that resets a session: header.marker."
      - eval_time: 40m
        alertname: BgpsieveFatalMessage
        exp_alerts:
          - exp_labels: {"instance": "later", "peer": "192.0.2.1", "rule": "header.marker", "severity": "critical"}
            exp_annotations:
              summary: "192.0.2.1 sent a message that resets a session: header.marker."
      - eval_time: 60m
        alertname: BgpsieveFatalMessage
        exp_alerts:
          - exp_labels: {"instance": "outage", "peer": "192.0.2.1", "rule": "header.marker", "severity": "critical"}
            exp_annotations:
              summary: "192.0.2.1 sent a message that resets a session: header.marker."
  # A new name does not page, but the next finding does, under that name.
  - interval: 1m
    input_series:
      - series: 'bgpsieve_uptime_seconds{instance="box"}'
        values: '9000+60x80'
      - series: 'bgpsieve_findings_total{instance="box",peer="192.0.2.1",rule="header.marker",disposition="session-reset",peer_name="Old"}'
        values: '3x39 stale'
      - series: 'bgpsieve_findings_total{instance="box",peer="192.0.2.1",rule="header.marker",disposition="session-reset",peer_name="New"}'
        values: '_x40 3x19 4x20'
      - series: 'bgpsieve_attribute_messages_total{instance="box",peer="192.0.2.1",code="1",name="ORIGIN",peer_name="Old"}'
        values: '5x39 stale'
      - series: 'bgpsieve_attribute_messages_total{instance="box",peer="192.0.2.1",code="1",name="ORIGIN",peer_name="New"}'
        values: '_x40 5x40'
    alert_rule_test:
      - {eval_time: 40m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 41m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 42m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 50m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 41m, alertname: BgpsieveNewAttribute, exp_alerts: []}
      - {eval_time: 71m, alertname: BgpsieveNewAttribute, exp_alerts: []}
      - eval_time: 60m
        alertname: BgpsieveFatalMessage
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.1", "rule": "header.marker", "severity": "critical"}
            exp_annotations:
              summary: "192.0.2.1 (New) sent a message that resets a session: header.marker."
  # The operator's own routers are no peers.
  - interval: 1m
    input_series:
      - series: 'bgpsieve_uptime_seconds{instance="box"}'
        values: '9000+60x50'
      - series: 'bgpsieve_findings_total{instance="box",peer="192.0.2.1",rule="header.marker",disposition="session-reset",own="true"}'
        values: '1+1x50'
      - series: 'bgpsieve_findings_total{instance="box",peer="192.0.2.1",rule="update.origin.value",disposition="treat-as-withdraw",own="true"}'
        values: '1+1x50'
      - series: 'bgpsieve_attribute_messages_total{instance="box",peer="192.0.2.1",code="1",name="ORIGIN",own="true"}'
        values: '5x50'
      - series: 'bgpsieve_attribute_messages_total{instance="box",peer="192.0.2.1",code="99",name="unknown",own="true"}'
        values: '_x40 5x10'
    alert_rule_test:
      - {eval_time: 45m, alertname: BgpsieveFatalMessage, exp_alerts: []}
      - {eval_time: 45m, alertname: BgpsieveMalformedUpdates, exp_alerts: []}
      - {eval_time: 45m, alertname: BgpsieveNewAttribute, exp_alerts: []}
  # A failed scrape ends no alert, which would then page again.
  - interval: 1m
    input_series:
      - series: 'bgpsieve_uptime_seconds{instance="box"}'
        values: '9000+60x39 stale 11460+60x9'
      - series: 'bgpsieve_port_carrier{instance="box",port="eth1"}'
        values: '0x39 stale 0x9'
      - series: 'bgpsieve_port_lowered{instance="box",port="eth1"}'
        values: '0x39 stale 0x9'
      - series: 'bgpsieve_unguarded_sessions{instance="box"}'
        values: '1x39 stale 1x9'
      - series: 'bgpsieve_bypass_state{instance="box",state="bypassed"}'
        values: '1x39 stale 1x9'
      - series: 'bgpsieve_port_longest_poll_pause_seconds{instance="box",port="eth1"}'
        values: '0.08x39 stale 0.08x9'
      - series: 'bgpsieve_attribute_messages_total{instance="box",peer="192.0.2.1",code="1",name="ORIGIN"}'
        values: '5x39 stale 5x9'
      - series: 'bgpsieve_attribute_messages_total{instance="box",peer="192.0.2.1",code="99",name="unknown"}'
        values: '_x35 1x4 stale 1x9'
    alert_rule_test:
      - eval_time: 40m
        alertname: BgpsieveNoCarrier
        exp_alerts:
          - exp_labels: {"instance": "box", "port": "eth1", "severity": "critical"}
            exp_annotations:
              summary: "Port eth1 of box has no carrier."
      - eval_time: 40m
        alertname: BgpsieveUnguarded
        exp_alerts:
          - exp_labels: {"instance": "box", "severity": "warning"}
            exp_annotations:
              summary: "box only reports on a session that it should guard; `bgpsieve show sessions` says why."
      - eval_time: 40m
        alertname: BgpsieveBypassed
        exp_alerts:
          - exp_labels: {"instance": "box", "severity": "critical"}
            exp_annotations:
              summary: "box lets guarded peers pass uninspected, or has just done so."
      - eval_time: 40m
        alertname: BgpsievePollPause
        exp_alerts:
          - exp_labels: {"instance": "box", "severity": "warning"}
            exp_annotations:
              summary: "box left its ports unpolled for 80ms, which can trip BFD."
      - eval_time: 40m
        alertname: BgpsieveNewAttribute
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.1", "code": "99", "name": "unknown", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.1 has begun to send attribute 99 (unknown)."
  # One pulled cable is one alert, under both jobs or either, and with a bypass that does not say what it lowered.
  - interval: 1m
    input_series:
      - series: 'bgpsieve_port_carrier{instance="both:9179",port="eth1",job="bgpsieve"}'
        values: '1x9 0x9 1x20'
      - series: 'bgpsieve_port_carrier{instance="both:9179",port="eth2",job="bgpsieve"}'
        values: '1x9 0x9 1x20'
      - series: 'bgpsieve_port_lowered{instance="both:9179",port="eth1",job="bgpsieve"}'
        values: '0x40'
      - series: 'bgpsieve_port_lowered{instance="both:9179",port="eth2",job="bgpsieve"}'
        values: '0x9 1x9 0x20'
      - series: 'bgpsieve_bypass_dropped_frames_total{instance="both:9179",reason="link_down",job="bgpsieve"}'
        values: '0x9 9+9x9 90x20'
      - series: 'bgpsieve_port_carrier{instance="both:9180",port="eth1",job="bgpsieve-bypass"}'
        values: '1x9 0x9 1x20'
      - series: 'bgpsieve_port_carrier{instance="both:9180",port="eth2",job="bgpsieve-bypass"}'
        values: '1x9 0x9 1x20'
      - series: 'bgpsieve_port_lowered{instance="both:9180",port="eth1",job="bgpsieve-bypass"}'
        values: '0x40'
      - series: 'bgpsieve_port_lowered{instance="both:9180",port="eth2",job="bgpsieve-bypass"}'
        values: '0x9 1x9 0x20'
      - series: 'bgpsieve_bypass_dropped_frames_total{instance="both:9180",reason="link_down",job="bgpsieve-bypass"}'
        values: '0x9 9+9x9 90x20'
      - series: 'bgpsieve_port_carrier{instance="inspector:9179",port="eth1",job="bgpsieve"}'
        values: '1x9 0x9 1x20'
      - series: 'bgpsieve_port_carrier{instance="inspector:9179",port="eth2",job="bgpsieve"}'
        values: '1x9 0x9 1x20'
      - series: 'bgpsieve_port_lowered{instance="inspector:9179",port="eth1",job="bgpsieve"}'
        values: '0x40'
      - series: 'bgpsieve_port_lowered{instance="inspector:9179",port="eth2",job="bgpsieve"}'
        values: '0x9 1x9 0x20'
      - series: 'bgpsieve_bypass_dropped_frames_total{instance="inspector:9179",reason="link_down",job="bgpsieve"}'
        values: '0x9 9+9x9 90x20'
      - series: 'bgpsieve_port_carrier{instance="[2001:db8::9]:9180",port="eth1",job="bgpsieve-bypass"}'
        values: '1x9 0x9 1x20'
      - series: 'bgpsieve_port_carrier{instance="[2001:db8::9]:9180",port="eth2",job="bgpsieve-bypass"}'
        values: '1x9 0x9 1x20'
      - series: 'bgpsieve_port_lowered{instance="[2001:db8::9]:9180",port="eth1",job="bgpsieve-bypass"}'
        values: '0x40'
      - series: 'bgpsieve_port_lowered{instance="[2001:db8::9]:9180",port="eth2",job="bgpsieve-bypass"}'
        values: '0x9 1x9 0x20'
      - series: 'bgpsieve_bypass_dropped_frames_total{instance="[2001:db8::9]:9180",reason="link_down",job="bgpsieve-bypass"}'
        values: '0x9 9+9x9 90x20'
      - series: 'bgpsieve_port_carrier{instance="old:9179",port="eth1",job="bgpsieve"}'
        values: '1x9 0x9 1x20'
      - series: 'bgpsieve_port_carrier{instance="old:9179",port="eth2",job="bgpsieve"}'
        values: '1x9 0x9 1x20'
      - series: 'bgpsieve_bypass_dropped_frames_total{instance="old:9179",reason="link_down",job="bgpsieve"}'
        values: '0x9 9+9x9 90x20'
      - series: 'bgpsieve_port_carrier{instance="old:9180",port="eth1",job="bgpsieve-bypass"}'
        values: '1x9 0x9 1x20'
      - series: 'bgpsieve_port_carrier{instance="old:9180",port="eth2",job="bgpsieve-bypass"}'
        values: '1x9 0x9 1x20'
      - series: 'bgpsieve_bypass_dropped_frames_total{instance="old:9180",reason="link_down",job="bgpsieve-bypass"}'
        values: '0x9 9+9x9 90x20'
    alert_rule_test:
      - eval_time: 15m
        alertname: BgpsieveNoCarrier
        exp_alerts:
          - exp_labels: {"instance": "both", "port": "eth1", "severity": "critical"}
            exp_annotations:
              summary: "Port eth1 of both has no carrier."
          - exp_labels: {"instance": "inspector", "port": "eth1", "severity": "critical"}
            exp_annotations:
              summary: "Port eth1 of inspector has no carrier."
          - exp_labels: {"instance": "[2001:db8::9]", "port": "eth1", "severity": "critical"}
            exp_annotations:
              summary: "Port eth1 of [2001:db8::9] has no carrier."
          - exp_labels: {"instance": "old", "severity": "critical"}
            exp_annotations:
              summary: "2 ports of old have no carrier. The log of its bypass says which lost it first."
      - {eval_time: 21m, alertname: BgpsieveNoCarrier, exp_alerts: []}
      - {eval_time: 12m, alertname: BgpsieveLosingFrames, exp_alerts: []}
      - {eval_time: 15m, alertname: BgpsieveLosingFrames, exp_alerts: []}
      - {eval_time: 22m, alertname: BgpsieveLosingFrames, exp_alerts: []}
      - {eval_time: 30m, alertname: BgpsieveLosingFrames, exp_alerts: []}
  # No other alert doubles under two jobs. Losses of carrier too short for their own alert count as lost frames.
  - interval: 1m
    input_series:
      - series: 'bgpsieve_bypass_state{instance="box:9179",state="bypassed",job="bgpsieve"}'
        values: '1x20'
      - series: 'bgpsieve_bypass_dropped_frames_total{instance="box:9179",reason="no_mbuf",job="bgpsieve"}'
        values: '0+9x20'
      - series: 'bgpsieve_port_longest_poll_pause_seconds{instance="box:9179",port="eth1",job="bgpsieve"}'
        values: '0.08x20'
      - series: 'up{instance="dead:9179",job="bgpsieve"}'
        values: '0x20'
      - series: 'bgpsieve_bypass_state{instance="box:9180",state="bypassed",job="bgpsieve-bypass"}'
        values: '1x20'
      - series: 'bgpsieve_bypass_dropped_frames_total{instance="box:9180",reason="no_mbuf",job="bgpsieve-bypass"}'
        values: '0+9x20'
      - series: 'bgpsieve_port_longest_poll_pause_seconds{instance="box:9180",port="eth1",job="bgpsieve-bypass"}'
        values: '0.08x20'
      - series: 'up{instance="dead:9180",job="bgpsieve-bypass"}'
        values: '0x20'
      - series: 'bgpsieve_port_carrier{instance="flapping:9179",port="eth1"}'
        values: '1x20'
      - series: 'bgpsieve_dropped_frames_total{instance="flapping:9179",reason="link_down"}'
        values: '0+9x20'
    alert_rule_test:
      - eval_time: 10m
        alertname: BgpsieveBypassed
        exp_alerts:
          - exp_labels: {"instance": "box", "severity": "critical"}
            exp_annotations:
              summary: "box lets guarded peers pass uninspected, or has just done so."
      - eval_time: 10m
        alertname: BgpsieveLosingFrames
        exp_alerts:
          - exp_labels: {"instance": "box", "severity": "critical"}
            exp_annotations:
              summary: "box is losing frames."
          - exp_labels: {"instance": "flapping", "severity": "critical"}
            exp_annotations:
              summary: "flapping is losing frames."
      - eval_time: 10m
        alertname: BgpsievePollPause
        exp_alerts:
          - exp_labels: {"instance": "box", "severity": "warning"}
            exp_annotations:
              summary: "box left its ports unpolled for 80ms, which can trip BFD."
      - {eval_time: 10m, alertname: BgpsieveDown, exp_alerts: []}
      - eval_time: 10m
        alertname: BgpsieveBypassDown
        exp_alerts:
          - exp_labels: {"instance": "dead:9180", "job": "bgpsieve-bypass", "severity": "critical"}
            exp_annotations:
              summary: "The bypass dead:9180 does not answer. Its links are down with it."
  # An incident fires while routes are affected, through a failed scrape, and not again at the next one.
  - interval: 1m
    input_series:
      - series: 'bgpsieve_uptime_seconds{instance="box"}'
        values: '9000+60x19 stale 10260+60x10 stale 10980+60x9'
      - series: 'bgpsieve_incident_affected_routes{instance="box",rule="update.origin.value",attribute="1",origin_as="64500",disposition="treat-as-withdraw"}'
        values: '300x19 stale 300x8 stale'
      - series: 'bgpsieve_incident_affected_routes{instance="box",rule="update.nlri",attribute="none",origin_as="none",disposition="ignore-route"}'
        values: '1x9 0x9 stale'
      - series: 'bgpsieve_incident_affected_routes{instance="box",rule="policy.discard_attribute",attribute="99",origin_as="64500",disposition="attribute-discard"}'
        values: '9x40'
      - series: 'bgpsieve_incident_affected_routes{instance="box",rule="policy.unlisted_attribute",attribute="98",origin_as="64500",disposition="attribute-discard"}'
        values: '9x40'
      - series: 'bgpsieve_incident_affected_routes{instance="box",rule="update.as_path.loop",attribute="2",origin_as="64500",disposition="log"}'
        values: '9x40'
    alert_rule_test:
      - eval_time: 5m
        alertname: BgpsieveIncident
        exp_alerts:
          - exp_labels: {"instance": "box", "rule": "update.origin.value", "attribute": "1", "origin_as": "64500", "disposition": "treat-as-withdraw", "severity": "warning"}
            exp_annotations:
              summary: "update.origin.value in attribute 1 from AS64500 still affects 300 routes: treat-as-withdraw."
          - exp_labels: {"instance": "box", "rule": "update.nlri", "attribute": "none", "origin_as": "none", "disposition": "ignore-route", "severity": "warning"}
            exp_annotations:
              summary: "update.nlri still affects 1 route: ignore-route."
      - eval_time: 20m
        alertname: BgpsieveIncident
        exp_alerts:
          - exp_labels: {"instance": "box", "rule": "update.origin.value", "attribute": "1", "origin_as": "64500", "disposition": "treat-as-withdraw", "severity": "warning"}
            exp_annotations:
              summary: "update.origin.value in attribute 1 from AS64500 still affects 300 routes: treat-as-withdraw."
      - eval_time: 29m
        alertname: BgpsieveIncident
        exp_alerts:
          - exp_labels: {"instance": "box", "rule": "update.origin.value", "attribute": "1", "origin_as": "64500", "disposition": "treat-as-withdraw", "severity": "warning"}
            exp_annotations:
              summary: "update.origin.value in attribute 1 from AS64500 still affects 300 routes: treat-as-withdraw."
      - {eval_time: 30m, alertname: BgpsieveIncident, exp_alerts: []}
      - {eval_time: 32m, alertname: BgpsieveIncident, exp_alerts: []}
  # A peer that is down is named with its cause. A failed scrape or a new name does not end the alert, and a start does not begin one.
  - interval: 1m
    input_series:
      - series: 'bgpsieve_uptime_seconds{instance="box"}'
        values: '0+60x19 stale 1260+60x9'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.1",other="192.0.2.254",peer_name="Old"}'
        values: '1x9 0x9 stale'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.1",other="192.0.2.254",peer_name="New"}'
        values: '_x21 0x4 1x4'
      - series: 'bgpsieve_peer_last_failure{instance="box",peer="192.0.2.1",other="192.0.2.254",peer_name="Old",cause="path-mtu"}'
        values: '_x10 1x9 stale'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.2"}'
        values: '0x19 stale 0x9'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.3",other="192.0.2.254"}'
        values: '0 0 1x17 stale 1x9'
    alert_rule_test:
      - {eval_time: 4m, alertname: BgpsievePeerDown, exp_alerts: []}
      - eval_time: 12m
        alertname: BgpsievePeerDown
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.2", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.2 has not been heard."
      - eval_time: 26m
        alertname: BgpsievePeerDown
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.2", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.2 has not been heard."
      - eval_time: 13m
        alertname: BgpsievePeerDown
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.2", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.2 has not been heard."
          - exp_labels: {"instance": "box", "peer": "192.0.2.1", "other": "192.0.2.254", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.1 (Old) has no session with 192.0.2.254: path-mtu."
      - eval_time: 20m
        alertname: BgpsievePeerDown
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.2", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.2 has not been heard."
          - exp_labels: {"instance": "box", "peer": "192.0.2.1", "other": "192.0.2.254", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.1 has no session with 192.0.2.254."
      - eval_time: 21m
        alertname: BgpsievePeerDown
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.2", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.2 has not been heard."
          - exp_labels: {"instance": "box", "peer": "192.0.2.1", "other": "192.0.2.254", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.1 (New) has no session with 192.0.2.254."
      - {eval_time: 15m, alertname: BgpsieveManyPeersDown, exp_alerts: []}
  # Sixty sessions are down for 75 s.
  - interval: 15s
    input_series:
      - series: 'bgpsieve_uptime_seconds{instance="box"}'
        values: '9000+15x60'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.1",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.2",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.3",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.4",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.5",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.6",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.7",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.8",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.9",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.10",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.11",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.12",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.13",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.14",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.15",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.16",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.17",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.18",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.19",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.20",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.21",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.22",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.23",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.24",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.25",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.26",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.27",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.28",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.29",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.30",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.31",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.32",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.33",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.34",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.35",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.36",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.37",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.38",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.39",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.40",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.41",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.42",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.43",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.44",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.45",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.46",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.47",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.48",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.49",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.50",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.51",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.52",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.53",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.54",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.55",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.56",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.57",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.58",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.59",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.60",other="192.0.2.254"}'
        values: '1x20 0x4 1x35'
    alert_rule_test:
      - {eval_time: 5m, alertname: BgpsieveManyPeersDown, exp_alerts: []}
      - {eval_time: 7m, alertname: BgpsieveManyPeersDown, exp_alerts: []}
      - eval_time: 6m
        alertname: BgpsieveManyPeersDown
        exp_alerts:
          - exp_labels: {"instance": "box", "severity": "critical"}
            exp_annotations:
              summary: "60 sessions are down at box."
      - {eval_time: 6m, alertname: BgpsievePeerDown, exp_alerts: []}
      - {eval_time: 9m, alertname: BgpsievePeerDown, exp_alerts: []}
  # While many are down, through a failed scrape and a restart, no single one pages or flaps. One that fired before goes on.
  - interval: 1m
    input_series:
      - series: 'bgpsieve_uptime_seconds{instance="box"}'
        values: '9000+60x19 stale 10260+60x9 20+60x29'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.99"}'
        values: '0x19 stale 0x39'
      - series: 'bgpsieve_peer_flaps_total{instance="box",peer="192.0.2.1",other="192.0.2.254"}'
        values: '0x9 1+1x8 stale'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.1",other="192.0.2.254"}'
        values: '1x9 0x9 stale 0x9 stale _x18 1x10'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.1"}'
        values: '_x31 0x18 stale'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.2",other="192.0.2.254"}'
        values: '1x9 0x9 stale 0x9 stale _x18 1x10'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.2"}'
        values: '_x31 0x18 stale'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.3",other="192.0.2.254"}'
        values: '1x9 0x9 stale 0x9 stale _x18 1x10'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.3"}'
        values: '_x31 0x18 stale'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.4",other="192.0.2.254"}'
        values: '1x9 0x9 stale 0x9 stale _x18 1x10'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.4"}'
        values: '_x31 0x18 stale'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.5",other="192.0.2.254"}'
        values: '1x9 0x9 stale 0x9 stale _x18 1x10'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.5"}'
        values: '_x31 0x18 stale'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.6",other="192.0.2.254"}'
        values: '1x9 0x9 stale 0x9 stale _x18 1x10'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.6"}'
        values: '_x31 0x18 stale'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.7",other="192.0.2.254"}'
        values: '1x9 0x9 stale 0x9 stale _x18 1x10'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.7"}'
        values: '_x31 0x18 stale'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.8",other="192.0.2.254"}'
        values: '1x9 0x9 stale 0x9 stale _x18 1x10'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.8"}'
        values: '_x31 0x18 stale'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.9",other="192.0.2.254"}'
        values: '1x9 0x9 stale 0x9 stale _x18 1x10'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.9"}'
        values: '_x31 0x18 stale'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.10",other="192.0.2.254"}'
        values: '1x9 0x9 stale 0x9 stale _x18 1x10'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.10"}'
        values: '_x31 0x18 stale'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.30",other="192.0.2.254"}'
        values: '1x19 stale 1x9 0 1x29'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.31",other="192.0.2.254"}'
        values: '1x19 stale 1x9 0 1x29'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.32",other="192.0.2.254"}'
        values: '1x19 stale 1x9 0 1x29'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.33",other="192.0.2.254"}'
        values: '1x19 stale 1x9 0 1x29'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.34",other="192.0.2.254"}'
        values: '1x19 stale 1x9 0 1x29'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.35",other="192.0.2.254"}'
        values: '1x19 stale 1x9 0 1x29'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.36",other="192.0.2.254"}'
        values: '1x19 stale 1x9 0 1x29'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.37",other="192.0.2.254"}'
        values: '1x19 stale 1x9 0 1x29'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.38",other="192.0.2.254"}'
        values: '1x19 stale 1x9 0 1x29'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.39",other="192.0.2.254"}'
        values: '1x19 stale 1x9 0 1x29'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.40",other="192.0.2.254"}'
        values: '1x19 stale 1x9 0 1x29'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.41",other="192.0.2.254"}'
        values: '1x19 stale 1x9 0 1x29'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.42",other="192.0.2.254"}'
        values: '1x19 stale 1x9 0 1x29'
    alert_rule_test:
      - {eval_time: 9m, alertname: BgpsieveManyPeersDown, exp_alerts: []}
      - {eval_time: 50m, alertname: BgpsieveManyPeersDown, exp_alerts: []}
      - eval_time: 10m
        alertname: BgpsieveManyPeersDown
        exp_alerts:
          - exp_labels: {"instance": "box", "severity": "critical"}
            exp_annotations:
              summary: "10 sessions are down at box."
      - eval_time: 20m
        alertname: BgpsieveManyPeersDown
        exp_alerts:
          - exp_labels: {"instance": "box", "severity": "critical"}
            exp_annotations:
              summary: "10 sessions are down at box."
      - eval_time: 25m
        alertname: BgpsieveManyPeersDown
        exp_alerts:
          - exp_labels: {"instance": "box", "severity": "critical"}
            exp_annotations:
              summary: "10 sessions are down at box."
      - eval_time: 31m
        alertname: BgpsieveManyPeersDown
        exp_alerts:
          - exp_labels: {"instance": "box", "severity": "critical"}
            exp_annotations:
              summary: "10 sessions are down at box."
      - eval_time: 32m
        alertname: BgpsieveManyPeersDown
        exp_alerts:
          - exp_labels: {"instance": "box", "severity": "critical"}
            exp_annotations:
              summary: "10 sessions are down at box."
      - eval_time: 45m
        alertname: BgpsieveManyPeersDown
        exp_alerts:
          - exp_labels: {"instance": "box", "severity": "critical"}
            exp_annotations:
              summary: "10 sessions are down at box."
      - eval_time: 9m
        alertname: BgpsievePeerDown
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.99", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.99 has not been heard."
      - eval_time: 15m
        alertname: BgpsievePeerDown
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.99", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.99 has not been heard."
      - eval_time: 33m
        alertname: BgpsievePeerDown
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.99", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.99 has not been heard."
      - eval_time: 45m
        alertname: BgpsievePeerDown
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.99", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.99 has not been heard."
      - eval_time: 55m
        alertname: BgpsievePeerDown
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.99", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.99 has not been heard."
      - {eval_time: 15m, alertname: BgpsievePeerFlapping, exp_alerts: []}
  # Ten that are always down do not page, unless they are most.
  - interval: 1m
    input_series:
      - series: 'bgpsieve_uptime_seconds{instance="box"}'
        values: '0+60x20'
      - series: 'bgpsieve_uptime_seconds{instance="most"}'
        values: '0+60x20'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.1"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.2"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.3"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.4"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.5"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.6"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.7"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.8"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.9"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.10"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="most",peer="192.0.2.1"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="most",peer="192.0.2.2"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="most",peer="192.0.2.3"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="most",peer="192.0.2.4"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="most",peer="192.0.2.5"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="most",peer="192.0.2.6"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="most",peer="192.0.2.7"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="most",peer="192.0.2.8"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="most",peer="192.0.2.9"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="most",peer="192.0.2.10"}'
        values: '0x20'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.11",other="192.0.2.254"}'
        values: '0 1x19'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.12",other="192.0.2.254"}'
        values: '0 1x19'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.13",other="192.0.2.254"}'
        values: '0 1x19'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.14",other="192.0.2.254"}'
        values: '0 1x19'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.15",other="192.0.2.254"}'
        values: '0 1x19'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.16",other="192.0.2.254"}'
        values: '0 1x19'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.17",other="192.0.2.254"}'
        values: '0 1x19'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.18",other="192.0.2.254"}'
        values: '0 1x19'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.19",other="192.0.2.254"}'
        values: '0 1x19'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.20",other="192.0.2.254"}'
        values: '0 1x19'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.21",other="192.0.2.254"}'
        values: '0 1x19'
    alert_rule_test:
      - {eval_time: 1m, alertname: BgpsieveManyPeersDown, exp_alerts: []}
      - eval_time: 2m
        alertname: BgpsieveManyPeersDown
        exp_alerts:
          - exp_labels: {"instance": "most", "severity": "critical"}
            exp_annotations:
              summary: "10 sessions are down at most."
      - eval_time: 15m
        alertname: BgpsieveManyPeersDown
        exp_alerts:
          - exp_labels: {"instance": "most", "severity": "critical"}
            exp_annotations:
              summary: "10 sessions are down at most."
  # Three flaps in a quarter of an hour. Two are not enough, nor is a new name for old ones.
  - interval: 1m
    input_series:
      - series: 'bgpsieve_uptime_seconds{instance="box"}'
        values: '9000+60x40'
      - series: 'bgpsieve_peer_up{instance="box",peer="192.0.2.1",other="192.0.2.254",peer_name="Example"}'
        values: '1x40'
      - series: 'bgpsieve_peer_flaps_total{instance="box",peer="192.0.2.1",other="192.0.2.254",peer_name="Example"}'
        values: '0x9 1 1 2 2 3x26'
      - series: 'bgpsieve_peer_flaps_total{instance="box",peer="192.0.2.2",other="192.0.2.254"}'
        values: '0x9 1 2x29'
      - series: 'bgpsieve_peer_flaps_total{instance="box",peer="192.0.2.3",other="192.0.2.254",peer_name="Old"}'
        values: '9x9 stale'
      - series: 'bgpsieve_peer_flaps_total{instance="box",peer="192.0.2.3",other="192.0.2.254",peer_name="New"}'
        values: '_x10 9x30'
    alert_rule_test:
      - {eval_time: 12m, alertname: BgpsievePeerFlapping, exp_alerts: []}
      - {eval_time: 30m, alertname: BgpsievePeerFlapping, exp_alerts: []}
      - eval_time: 15m
        alertname: BgpsievePeerFlapping
        exp_alerts:
          - exp_labels: {"instance": "box", "peer": "192.0.2.1", "other": "192.0.2.254", "severity": "warning"}
            exp_annotations:
              summary: "192.0.2.1 (Example) keeps losing its session with 192.0.2.254."
