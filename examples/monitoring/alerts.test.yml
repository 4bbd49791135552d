# SPDX-License-Identifier: GPL-3.0-or-later

# Run with: promtool test rules alerts.test.yml
# For each alert, the instance "ill" must fire it and the instance "well" must not.

rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - series: 'qfirewall_up{instance="ill"}'
        values: 0+0x20
      - series: 'qfirewall_up{instance="well"}'
        values: 1+0x20
    alert_rule_test:
      - alertname: QfirewallDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations:
              summary: The firewall's control socket does not answer, so nothing else is known of it.

  - interval: 1m
    input_series:
      - series: 'qfirewall_policy_state{policy="main",state="broken",instance="ill"}'
        values: 1+0x20
      - series: 'qfirewall_policy_state{policy="main",state="broken",instance="well"}'
        values: 0+0x20
    alert_rule_test:
      - alertname: QfirewallPolicyBroken
        eval_time: 15m
        exp_alerts:
          - exp_labels: {policy: main, state: broken, instance: ill, severity: critical}
            exp_annotations:
              summary: Policy main has never loaded, and refuses every query.

  - interval: 1m
    input_series:
      - series: 'qfirewall_last_reload_failed{instance="ill"}'
        values: 1+0x20
      - series: 'qfirewall_last_reload_failed{instance="well"}'
        values: 0+0x20
    alert_rule_test:
      - alertname: QfirewallReloadFailed
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: ill, severity: warning}
            exp_annotations:
              summary: The last reload failed, and the policy from before it is still in force.

  - interval: 1m
    input_series:
      - series: 'qfirewall_overload{policy="main",instance="ill"}'
        values: 1+0x20
      - series: 'qfirewall_overload{policy="main",instance="well"}'
        values: 0+0x20
    alert_rule_test:
      - alertname: QfirewallOverload
        eval_time: 15m
        exp_alerts:
          - exp_labels: {policy: main, instance: ill, severity: warning}
            exp_annotations:
              summary: The server is overloaded, and policy main is shedding queries.

  - interval: 1m
    input_series:
      - series: 'qfirewall_stopped_total{policy="main",reason="ip-denied",instance="ill"}'
        values: 0+6000x20
      - series: 'qfirewall_passed_total{policy="main",instance="ill"}'
        values: 0+60x20
      - series: 'qfirewall_stopped_total{policy="main",reason="ip-denied",instance="well"}'
        values: 0+60x20
      - series: 'qfirewall_passed_total{policy="main",instance="well"}'
        values: 0+6000x20
    alert_rule_test:
      - alertname: QfirewallStopsMostQueries
        eval_time: 15m
        exp_alerts:
          - exp_labels: {policy: main, instance: ill, severity: warning}
            exp_annotations:
              summary: Policy main stops most queries. Look for a flood or a wrong rule.

  - interval: 1m
    input_series:
      - series: 'qfirewall_files_stale{policy="main",instance="ill"}'
        values: 1+0x20
      - series: 'qfirewall_files_stale{policy="main",instance="well"}'
        values: 0+0x20
    alert_rule_test:
      - alertname: QfirewallFilesStale
        eval_time: 15m
        exp_alerts:
          - exp_labels: {policy: main, instance: ill, severity: warning}
            exp_annotations:
              summary: A file of policy main has changed, but the change is not in force.

  - interval: 1m
    input_series:
      - series: 'qfirewall_engine_up{policy="main",engine="central",instance="ill"}'
        values: 0+0x20
      - series: 'qfirewall_engine_up{policy="main",engine="central",instance="well"}'
        values: 1+0x20
    alert_rule_test:
      - alertname: QfirewallEngineDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {policy: main, engine: central, instance: ill, severity: critical}
            exp_annotations:
              summary: Engine central does not answer.

  - interval: 1m
    input_series:
      - series: 'qfirewall_upstream_up{policy="main",pool="default",address="192.0.2.1@53"}'
        values: 0+0x20
      - series: 'qfirewall_upstream_up{policy="main",pool="default",address="192.0.2.2@53"}'
        values: 1+0x20
    alert_rule_test:
      - alertname: QfirewallUpstreamDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {policy: main, pool: default, address: 192.0.2.1@53, severity: critical}
            exp_annotations:
              summary: Upstream server 192.0.2.1@53 does not answer.

  - interval: 1m
    input_series:
      - series: 'qfirewall_kubernetes_state{policy="main",state="current",instance="ill"}'
        values: 0+0x20
      - series: 'qfirewall_kubernetes_state{policy="main",state="stale",instance="well"}'
        values: 0+0x20
    alert_rule_test:
      - alertname: QfirewallPodsNotCurrent
        eval_time: 15m
        exp_alerts:
          - exp_labels: {policy: main, state: current, instance: ill, severity: critical}
            exp_annotations:
              summary: The list of pods is missing or stale, so new pods get SERVFAIL.

  - interval: 1m
    input_series:
      - series: 'qfirewall_sync_connected{policy="main",instance="ill"}'
        values: 0+0x20
      - series: 'qfirewall_sync_connected{policy="main",instance="well"}'
        values: 1+0x20
    alert_rule_test:
      - alertname: QfirewallFleetLinkDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {policy: main, instance: ill, severity: warning}
            exp_annotations:
              summary: Policy main has no link to NATS, so it shares no blocks.

  - interval: 1m
    input_series:
      - series: 'qfirewall_xdp_state{device="eth0",state="stalled",instance="ill"}'
        values: 1+0x20
      - series: 'qfirewall_xdp_state{device="eth0",state="stalled",instance="well"}'
        values: 0+0x20
    alert_rule_test:
      - alertname: QfirewallKernelPathStalled
        eval_time: 15m
        exp_alerts:
          - exp_labels: {device: eth0, state: stalled, instance: ill, severity: warning}
            exp_annotations:
              summary: The helper for eth0 has stalled, so the kernel stops nothing there.
