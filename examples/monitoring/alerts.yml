# SPDX-License-Identifier: GPL-3.0-or-later

# Alert rules for Prometheus. Name this file under rule_files in prometheus.yml.

groups:
  - name: qfirewall
    rules:
      - alert: QfirewallDown
        expr: qfirewall_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            The firewall's control socket does not answer, so nothing else is known of it.

      - alert: QfirewallPolicyBroken
        expr: qfirewall_policy_state{state="broken"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: >-
            Policy {{ $labels.policy }} has never loaded, and refuses every query.

      - alert: QfirewallReloadFailed
        expr: qfirewall_last_reload_failed == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            The last reload failed, and the policy from before it is still in force.

      - alert: QfirewallOverload
        expr: qfirewall_overload == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: >-
            The server is overloaded, and policy {{ $labels.policy }} is shedding queries.

      - alert: QfirewallStopsMostQueries
        expr: >-
          sum without (reason) (rate(qfirewall_stopped_total[5m]))
          > rate(qfirewall_passed_total[5m]) + 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: >-
            Policy {{ $labels.policy }} stops most queries. Look for a flood or a wrong rule.

      - alert: QfirewallFilesStale
        expr: qfirewall_files_stale > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: >-
            A file of policy {{ $labels.policy }} has changed, but the change is not in force.

      - alert: QfirewallEngineDown
        expr: qfirewall_engine_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: >-
            Engine {{ $labels.engine }} does not answer.

      - alert: QfirewallUpstreamDown
        expr: qfirewall_upstream_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: >-
            Upstream server {{ $labels.address }} does not answer.

      - alert: QfirewallPodsNotCurrent
        expr: qfirewall_kubernetes_state{state="current"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: >-
            The list of pods is missing or stale, so new pods get SERVFAIL.

      - alert: QfirewallFleetLinkDown
        expr: qfirewall_sync_connected == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: >-
            Policy {{ $labels.policy }} has no link to NATS, so it shares no blocks.

      - alert: QfirewallKernelPathStalled
        expr: qfirewall_xdp_state{state="stalled"} == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: >-
            The helper for {{ $labels.device }} has stalled, so the kernel stops nothing there.
