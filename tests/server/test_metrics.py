# SPDX-License-Identifier: GPL-3.0-or-later

"""qfirewall metrics, with promtool and a real Prometheus."""

import json
import re
import subprocess
import urllib.error
import urllib.parse
import urllib.request

import pytest

from harness import (
    BINARY, ROOT, TIMEOUT, Command, KnotError, Query, command_for, program, wait_for)
from harness.daemon import Daemon

pytestmark = pytest.mark.concurrent

MONITORING = ROOT / "examples/monitoring"
RULE = "refuse name == 'a\\\"b.example.com'"


def get(port, path):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(f"http://127.0.0.1:{port}{path}", timeout=TIMEOUT) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, ""
    except OSError:
        return None, ""


class Exporter(Daemon):
    def __init__(self, knot, directory):
        super().__init__("env", directory)
        self._launch([BINARY, "--socket", knot.directory / "qfirewall.sock", "metrics", "--listen",
                      str(self.port)], lambda: get(self.port, "/metrics")[0] == 200)


class Prometheus(Daemon):
    def __init__(self, target, directory):
        super().__init__("prometheus", directory)
        (directory / "prometheus.yml").write_text(json.dumps({
            "global": {"scrape_interval": "500ms"}, "rule_files": [str(MONITORING / "alerts.yml")],
            "scrape_configs": [{"job_name": "qfirewall",
                                "static_configs": [{"targets": [f"127.0.0.1:{target}"]}]}]}))
        self._launch([f"--config.file={directory}/prometheus.yml",
                      f"--storage.tsdb.path={directory}/data",
                      f"--web.listen-address=127.0.0.1:{self.port}"],
                     lambda: get(self.port, "/-/ready")[0] == 200)

    def values(self, expression):
        status, text = get(self.port, "/api/v1/query?query=" + urllib.parse.quote(expression))
        assert status == 200, expression
        return [float(series["value"][1]) for series in json.loads(text)["data"]["result"]]


def samples(text):
    return {name: float(value) for name, _, value in
            (line.rpartition(" ") for line in text.splitlines() if not line.startswith("#"))}


def serve_everything(knot, broker, origin):
    knot.serve(knot.policy_file({
        "deny-sources-file": str(knot.write("deny.txt", "192.0.2.1\n198.51.100.0/24\n")),
        "flood-defence": "on", "flood-capacity-qps": 100000,
        "engines": {"central": {"type": "opa", "endpoint": "http://127.0.0.1:1/v1/data/a"}},
        "query-rules": [RULE, "allow type != 'NAPTR'", "opa central",
                        "refuse [kubernetes/client-namespace] == 'guests'"],
        "kubernetes": {"zone": "cluster.local", "table-size": 1},
        "upstream": {"upstream-ips": origin.address, "timeout-ms": 2000},
        "sync": {"servers": [{"port": broker.port}]}}))
    knot.ask("secret.example.org")
    return command_for(knot)


def test_promtool_accepts_the_output_and_no_label_comes_from_a_query(knot, broker, origin):
    command = serve_everything(knot, broker, origin)
    command.text("block", "203.0.113.77")
    knot.burst([Query("secret.example.com", source=source)
                for source in ("192.0.2.1", "192.0.2.1", "203.0.113.77", "203.0.113.5")])
    text = command.text("metrics")
    checked = subprocess.run([program("promtool"), "check", "metrics"], input=text, text=True,
                             capture_output=True)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")
    assert not re.search(r"secret|192\.0\.2|203\.0\.113", text)
    found = samples(text)
    assert all(name.startswith("qfirewall_") for name in found)
    assert found['qfirewall_stopped_total{policy="default",reason="ip-denied"}'] == 2
    assert found['qfirewall_passed_total{policy="default"}'] == 2
    assert [value for name, value in found.items() if "file_entries" in name] == [2]


def test_a_failed_reload_shows_until_one_succeeds(knot):
    def failures():
        found = samples(command_for(knot).text("metrics"))
        return found["qfirewall_reload_failures_total"], found["qfirewall_last_reload_failed"]

    knot.serve(knot.policy_file({}))
    assert failures() == (0, 0)
    with pytest.raises(KnotError):
        knot.change(knot.policy_file({"deny-sources": ["nonsense"]}))
    assert failures() == (1, 1)
    knot.change(knot.policy_file({}))
    assert failures() == (1, 0)


def test_the_exporter_stays_on_loopback_and_outlives_knotd(knot, tmp_path, cleanup):
    knot.serve({})
    command_for(knot)
    exporter = Exporter(knot, tmp_path)
    cleanup.callback(exporter.close)
    listening = subprocess.check_output(["ss", "-Hltn", f"sport = :{exporter.port}"], text=True)
    assert [line.split()[3] for line in listening.splitlines()] == [f"127.0.0.1:{exporter.port}"]
    assert samples(get(exporter.port, "/metrics")[1])["qfirewall_up"] == 1
    assert get(exporter.port, "/other")[0] == 404
    assert "in use" in Command().error("metrics", "--listen", f"127.0.0.1:{exporter.port}")
    knot.stop()
    assert samples(get(exporter.port, "/metrics")[1]) == {"qfirewall_up": 0}


@pytest.mark.parametrize("place", ["", "127.0.0.1", "127.0.0.1:99999", "localhost:x"])
def test_a_wrong_place_to_listen(place):
    assert "--listen" in Command().error("metrics", "--listen", place, status=2)


def test_prometheus_scrapes_it_and_runs_the_dashboard(knot, broker, origin, tmp_path, cleanup):
    serve_everything(knot, broker, origin)
    exporter = Exporter(knot, tmp_path)
    cleanup.callback(exporter.close)
    prometheus = Prometheus(exporter.port, tmp_path)
    cleanup.callback(prometheus.close)

    def has_a_rate():
        knot.burst([Query(source="192.0.2.1")])
        return prometheus.values("rate(qfirewall_stopped_total[1m]) > 0")

    wait_for(has_a_rate, "two scrapes")
    for panel in json.loads((MONITORING / "dashboard.json").read_text())["panels"]:
        for target in panel["targets"]:
            expression = target["expr"].replace("$instance", ".*").replace("$__rate_interval", "1m")
            # test_xdp.py checks the kernel's series, which need a device.
            assert prometheus.values(expression) or "qfirewall_xdp_" in expression, expression


def test_the_alerts_fire_when_they_should():
    tested = subprocess.run([program("promtool"), "test", "rules", "alerts.test.yml"],
                            cwd=MONITORING, capture_output=True, text=True)
    assert tested.returncode == 0, tested.stdout + tested.stderr
    assert (re.findall(r"alert: (\w+)", (MONITORING / "alerts.yml").read_text())
            == re.findall(r"alertname: (\w+)", (MONITORING / "alerts.test.yml").read_text()))


def test_the_manual_the_alerts_and_the_dashboard_name_real_metrics():
    def names(path):
        return set(re.findall(r"\bqfirewall_(\w+)", path.read_text()))

    documented = names(ROOT / "docs/reference/metrics.md")
    assert names(MONITORING / "alerts.yml") | names(MONITORING / "dashboard.json") <= documented
    assert documented == set(re.findall(r'[{(]\s*"([a-z_]+)",\s+"[A-Z1]',
                                        (ROOT / "tool/metrics/collect.c").read_text()))


def test_rules_that_differ_only_past_the_length_of_a_label_are_summed(knot):
    start = "refuse " + "name != 'long.example.net' && " * 10
    knot.serve(knot.policy_file({"query-rules": [f"{start}type == 'MX'", f"{start}type == 'TXT'"]}))
    knot.burst([Query(qtype="MX"), Query(qtype="TXT")])
    assert [value for name, value in samples(command_for(knot).text("metrics")).items()
            if 'option="query-rules"' in name] == [2]
