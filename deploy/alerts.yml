# Prometheus rules for any number of inspectors, scraped under the job name "bgpsieve". docs/alerts.md describes them.
# A bypass's own /metrics, which answer while no inspector does, go under "bgpsieve-bypass".
#
# - Rules read the results of those before them, so they must stay in one group, and in this order.
# - A failed scrape hides every series. So that no alert ends and pages anew, gauges are read with last_over_time(),
#   and series that may vanish for good are recorded, and kept while their inspector is unscraped.
# - Both jobs report a bypass and its ports. Those rules cut the TCP port off `instance`, which makes the two one.
#   Until they are merged, `target` keeps the series apart.
# - A peer's name and the cause of its failure can change while an alert fires, so they are looked up, and are no labels.
groups:
  - name: bgpsieve
    rules:
      - record: bgpsieve:unscraped
        expr: last_over_time(bgpsieve_uptime_seconds[5m]) unless bgpsieve_uptime_seconds

      # The box and its links.
      - alert: BgpsieveBypassDown
        expr: up{job="bgpsieve-bypass"} == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "The bypass {{ $labels.instance }} does not answer. Its links are down with it."
      - alert: BgpsieveDown
        expr: |
          max without (box) (
            label_replace(up{job="bgpsieve"} == 0, "box", "$1", "instance", "(.*?)(:[0-9]+)?")
            unless on (box) label_replace(up{job="bgpsieve-bypass"} == 0, "box", "$1", "instance", "(.*?)(:[0-9]+)?")
          )
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} does not answer. An inline link is down with it, unless it has a bypass."
      - alert: BgpsieveBypassed
        expr: |
          max by (instance) (label_replace(label_replace(
            last_over_time(bgpsieve_bypass_state{state="bypassed"}[3m]) > 0
            or increase(bgpsieve_bypass_passed_uninspected_total[10m]) > 0
            or last_over_time(bgpsieve_bypass_spared_pairs[3m]) > 0,
          "target", "$1", "instance", "(.*)"), "instance", "$1", "instance", "(.*):[0-9]+"))
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} lets guarded peers pass uninspected, or has just done so."
      - record: bgpsieve:port_carrier
        expr: |
          max by (instance, port) (label_replace(label_replace(
            last_over_time(bgpsieve_port_carrier{job="bgpsieve-bypass"}[3m]),
          "target", "$1", "instance", "(.*)"), "instance", "$1", "instance", "(.*):[0-9]+"))
          or max by (instance, port) (label_replace(label_replace(
            last_over_time(bgpsieve_port_carrier[3m]),
          "target", "$1", "instance", "(.*)"), "instance", "$1", "instance", "(.*):[0-9]+"))
      - record: bgpsieve:port_lowered
        expr: |
          max by (instance, port) (label_replace(label_replace(
            last_over_time(bgpsieve_port_lowered{job="bgpsieve-bypass"}[3m]),
          "target", "$1", "instance", "(.*)"), "instance", "$1", "instance", "(.*):[0-9]+"))
          or max by (instance, port) (label_replace(label_replace(
            last_over_time(bgpsieve_port_lowered[3m]),
          "target", "$1", "instance", "(.*)"), "instance", "$1", "instance", "(.*):[0-9]+"))
      # An older bypass does not say which port it has lowered. If several are down, its one alert names none.
      - alert: BgpsieveNoCarrier
        expr: |
          (bgpsieve:port_carrier == 0 and bgpsieve:port_lowered == 0)
          or count by (instance) (bgpsieve:port_carrier == 0 unless bgpsieve:port_lowered) > 1
          or (
            (bgpsieve:port_carrier == 0 unless bgpsieve:port_lowered)
            and on (instance) count by (instance) (bgpsieve:port_carrier == 0 unless bgpsieve:port_lowered) == 1
          )
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ if $labels.port }}Port {{ $labels.port }} of {{ $labels.instance }} has no carrier.{{ else }}{{ $value }} ports
            of {{ $labels.instance }} have no carrier. The log of its bypass says which lost it first.{{ end }}
      # Frames for a port without carrier count only if the loss was too short for the alert above.
      - alert: BgpsieveLosingFrames
        expr: |
          max by (instance) (label_replace(label_replace(
            rate(bgpsieve_dropped_frames_total{reason=~"transmit_queue_full|above_mtu|transmit_refused|truncated|unknown_offload"}[5m]) > 0
            or rate(bgpsieve_bypass_dropped_frames_total{reason!~"stale|link_down"}[5m]) > 0
            or rate(bgpsieve_port_imissed_total[5m]) + rate(bgpsieve_port_rx_nombuf_total[5m]) > 0,
          "target", "$1", "instance", "(.*)"), "instance", "$1", "instance", "(.*):[0-9]+"))
          or max by (instance) (label_replace(label_replace(
            rate(bgpsieve_dropped_frames_total{reason="link_down"}[5m]) > 0
            or rate(bgpsieve_bypass_dropped_frames_total{reason="link_down"}[5m]) > 0,
          "target", "$1", "instance", "(.*)"), "instance", "$1", "instance", "(.*):[0-9]+"))
          unless on (instance) last_over_time(ALERTS{alertname="BgpsieveNoCarrier",alertstate="firing"}[10m])
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} is losing frames."
      # BFD at 50 ms times 3 can fall in a pause of 100 ms.
      - alert: BgpsievePollPause
        expr: |
          max by (instance) (label_replace(label_replace(
            last_over_time(bgpsieve_port_longest_poll_pause_seconds[3m]) > 0.05,
          "target", "$1", "instance", "(.*)"), "instance", "$1", "instance", "(.*):[0-9]+"))
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} left its ports unpolled for {{ $value | humanizeDuration }}, which can trip BFD."

      # What peers send. A findings series starts at its first count, which increase() cannot see. So a count is new
      # unless it was the same two minutes ago or, if no scrape worked then, at the last one that did. After a restart
      # every count is new. Those of a long-running inspector that is scraped for the first time in a day are not.
      - record: bgpsieve:new_findings
        expr: |
          max by (instance, peer, rule, disposition) (
            bgpsieve_findings_total{disposition!="log",own!="true"}
            unless ignoring (peer_name, own) (
              max without (peer_name, own) (bgpsieve_findings_total{disposition!="log"})
              == ignoring (peer_name, own) group_right () (
                bgpsieve_findings_total{disposition!="log"} offset 2m
                or last_over_time(bgpsieve_findings_total{disposition!="log"}[1d] offset 2m)
                unless on (instance) bgpsieve_uptime_seconds offset 2m
              )
            )
            unless on (instance) (bgpsieve_uptime_seconds unless last_over_time(bgpsieve_uptime_seconds[1d] offset 2m))
            or bgpsieve_findings_total{disposition!="log",own!="true"} and on (instance) (
              bgpsieve_uptime_seconds < 120 or bgpsieve_uptime_seconds < last_over_time(bgpsieve_uptime_seconds[1d] offset 2m)
            )
          )
      - alert: BgpsieveFatalMessage
        expr: max by (instance, peer, rule) (last_over_time(bgpsieve:new_findings{disposition="session-reset"}[8m]))
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ $labels.peer }}{{ with printf "bgpsieve_findings_total{instance=%q,peer=%q,peer_name!~'|none'}" $labels.instance $labels.peer | query }}
            ({{ . | first | label "peer_name" }}){{ end }} sent a message that resets a session: {{ $labels.rule }}.
      - alert: BgpsieveMalformedUpdates
        expr: |
          max by (instance, peer, rule) (
            last_over_time(bgpsieve:new_findings{disposition=~"treat-as-withdraw|attribute-discard|ignore-route"}[8m])
          )
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.peer }}{{ with printf "bgpsieve_findings_total{instance=%q,peer=%q,peer_name!~'|none'}" $labels.instance $labels.peer | query }}
            ({{ . | first | label "peer_name" }}){{ end }} sends faulty UPDATEs: {{ $labels.rule }}.
      # For a peer that was heard before. Looking back a day keeps a restart from making every type new.
      - alert: BgpsieveNewAttribute
        expr: |
          max by (instance, peer, code, name) (
            last_over_time(bgpsieve_attribute_messages_total{own!="true"}[30m])
            unless on (instance, peer, code) last_over_time(bgpsieve_attribute_messages_total[1d] offset 30m)
            and on (instance, peer) last_over_time(bgpsieve_attribute_messages_total[1d] offset 30m)
          )
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.peer }}{{ with printf "bgpsieve_attribute_messages_total{instance=%q,peer=%q,peer_name!~'|none'}" $labels.instance $labels.peer | query }}
            ({{ . | first | label "peer_name" }}){{ end }} has begun to send attribute {{ $labels.code }} ({{ $labels.name }}).
      - record: bgpsieve:incident_affected_routes
        expr: bgpsieve_incident_affected_routes or bgpsieve:incident_affected_routes and on (instance) bgpsieve:unscraped
      # The two rules that are left out are standing policy.
      - alert: BgpsieveIncident
        expr: |
          max by (instance, rule, attribute, origin_as, disposition) (
            bgpsieve:incident_affected_routes{disposition!="log",rule!="policy.discard_attribute",rule!="policy.unlisted_attribute"}
          ) > 0
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.rule }}{{ if ne $labels.attribute "none" }} in attribute {{ $labels.attribute }}{{ end }}
            {{- if ne $labels.origin_as "none" }} from AS{{ $labels.origin_as }}{{ end }} still affects
            {{ printf "%.0f" $value }} route{{ if gt $value 1.0 }}s{{ end }}: {{ $labels.disposition }}.

      # Sessions. After a start, a peer counts as down until it is heard, which can take 60 s.
      - record: bgpsieve:peer_down
        expr: |
          max by (instance, peer, other) (bgpsieve_peer_up{own!="true"}) == 0 unless on (instance) bgpsieve_uptime_seconds < 90
          or bgpsieve:peer_down and on (instance) (bgpsieve:unscraped or bgpsieve_uptime_seconds < 90)
      # It begins when ten have fallen within ten minutes, and lasts while ten of the last day's are down. A peer that
      # has not been heard since a restart has no `other`. There is no `for`, since one scrape may be all that sees it.
      - alert: BgpsieveManyPeersDown
        expr: |
          count by (instance) (
            bgpsieve:peer_down and on (instance, peer, other) max_over_time(bgpsieve_peer_up[10m]) == 1
            or bgpsieve:peer_down{other=""} and on (instance, peer) max_over_time(bgpsieve_peer_up[10m]) == 1
          ) >= 10
          or count by (instance) (
            bgpsieve:peer_down and on (instance, peer, other) max_over_time(bgpsieve_peer_up[1d]) == 1
            or bgpsieve:peer_down{other=""} and on (instance, peer) max_over_time(bgpsieve_peer_up[1d]) == 1
          ) >= 10 and on (instance) ALERTS{alertname="BgpsieveManyPeersDown"}
          or count by (instance) (bgpsieve:peer_down) >= 10
          > count by (instance) (max by (instance, peer, other) (last_over_time(bgpsieve_peer_up[5m]))) / 2
        labels:
          severity: critical
        annotations:
          summary: "{{ $value }} sessions are down at {{ $labels.instance }}."
      # One that fired before many fell goes on, so that it does not page again afterwards.
      - alert: BgpsievePeerDown
        expr: |
          bgpsieve:peer_down unless on (instance) ALERTS{alertname="BgpsieveManyPeersDown"}
          or bgpsieve:peer_down and on (instance, peer, other) ALERTS{alertname="BgpsievePeerDown",alertstate="firing"}
        for: 3m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.peer }}{{ with printf "bgpsieve_peer_up{instance=%q,peer=%q,peer_name!~'|none'}" $labels.instance $labels.peer | query }}
            ({{ . | first | label "peer_name" }}){{ end }}
            {{ if $labels.other }}has no session with {{ $labels.other }}{{ else }}has not been heard{{ end }}
            {{- with printf "bgpsieve_peer_last_failure{instance=%q,peer=%q,other=%q}" $labels.instance $labels.peer $labels.other | query }}:
            {{ . | first | label "cause" }}{{ end }}.
      - alert: BgpsievePeerFlapping
        expr: |
          sum by (instance, peer, other) (increase(bgpsieve_peer_flaps_total{own!="true"}[15m])) >= 3
          and (
            sum by (instance, peer, other) (last_over_time(bgpsieve_peer_flaps_total[15m]))
            unless on (instance) last_over_time(ALERTS{alertname="BgpsieveManyPeersDown"}[15m])
            or max by (instance, peer, other) (ALERTS{alertname="BgpsievePeerFlapping"})
          )
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.peer }}{{ with printf "bgpsieve_peer_up{instance=%q,peer=%q,peer_name!~'|none'}" $labels.instance $labels.peer | query }}
            ({{ . | first | label "peer_name" }}){{ end }} keeps losing its session with {{ $labels.other }}.

      # The inspector.
      - alert: BgpsieveEndedSession
        expr: sum by (instance) (increase(bgpsieve_responses_total{action=~"notification_sent|rst_sent"}[10m])) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has ended a session."
      - alert: BgpsieveUnguarded
        expr: last_over_time(bgpsieve_unguarded_sessions[3m]) > 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} only reports on a session that it should guard; `bgpsieve show sessions` says why."
      - alert: BgpsieveBlind
        expr: rate(bgpsieve_uninspected_bytes_total[5m]) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} passes BGP uninspected: {{ $labels.reason }}."
      - alert: BgpsieveWorkerBusy
        expr: rate(bgpsieve_worker_busy_seconds_total[5m]) > 0.8
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Worker {{ $labels.worker }} of {{ $labels.instance }} is seldom idle."
      - alert: BgpsieveLosingEvents
        expr: increase(bgpsieve_events_dropped_total[10m]) + increase(bgpsieve_evidence_dropped_total[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot write all its events or evidence."
      - alert: BgpsieveReloadRefused
        expr: increase(bgpsieve_reloads_refused_total[30m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} refused its configuration, and would not start with it."
