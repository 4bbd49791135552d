# SPDX-License-Identifier: GPL-3.0-or-later
"""Rules about pods, with the test in the helper's place."""

import pytest

from harness import Command, Query, Traffic, command_for, kubernetes, wait_for
from harness.captures import pcap, question, udp
from harness.kubernetes import TENANTS, feed, serve_tenants
from harness.opa import Opa

pytestmark = pytest.mark.concurrent

A, B, SYSTEM, OUTSIDE = "127.0.3.1", "fd00::2", "127.0.3.3", "127.0.3.4"
PODS = [[A, "tenant-a", "web", "app=web"], [B, "tenant-b", "db", ""],
        [SYSTEM, "kube-system", "dns", ""]]


def service(namespace, source):
    return Query(f"web.{namespace}.svc.cluster.local", source=source)


def outcomes(knot, source):
    return knot.burst([service(name, source) for name in ("tenant-a", "tenant-b", "default")])


def test_tenants_fail_before_the_first_list_and_are_kept_apart_after_it(knot):
    serve_tenants(knot)
    assert outcomes(knot, A) == outcomes(knot, OUTSIDE) == ["SERVFAIL"] * 3
    knot.wait_log("error=pods-unknown")
    command = command_for(knot)
    assert "no list yet" in command.text("status")
    assert 'kubernetes_state{policy="tenants",state="waiting"} 1' in command.text("metrics")

    feed(knot, *PODS)
    assert outcomes(knot, A) == ["NOERROR", "NXDOMAIN", "NOERROR"]
    assert outcomes(knot, B) == ["NXDOMAIN", "NOERROR", "NOERROR"]
    assert outcomes(knot, SYSTEM) == outcomes(knot, OUTSIDE) == ["NOERROR"] * 3
    assert knot.burst([Query("WEB.Tenant-A.SVC.Cluster.Local", source=A)]) == ["NOERROR"]
    assert "Pod: tenant-a/web  app=web\nVerdict: block" in command.text(
        "explain", "--source", A, service("tenant-b", A).name)


def test_the_list_goes_stale_when_the_helper_is_silent(knot, clock):
    serve_tenants(knot)
    feed(knot, *PODS)
    command = command_for(knot)
    assert "current, 3 addresses, 0m00s old, table 0% full\n" in command.text("status")
    clock.advance(60)
    assert outcomes(knot, A) == ["NOERROR", "NXDOMAIN", "NOERROR"]
    assert outcomes(knot, OUTSIDE) == ["SERVFAIL"] * 3
    knot.wait_log("warning:", "kubernetes=stale addresses=3 cause=no-helper")
    assert "nothing comes from 'qfirewall kubernetes'" in command.text("status")
    assert {'qfirewall_kubernetes_state{policy="tenants",state="stale"} 1',
            'qfirewall_kubernetes_helper_up{policy="tenants"} 0',
            'qfirewall_kubernetes_addresses{policy="tenants"} 3',
            'qfirewall_kubernetes_age_seconds{policy="tenants"} 60'} <= set(
                command.text("metrics").splitlines())


def test_no_query_slips_through_new_lists_and_reloads_that_move_the_rules(knot):
    serve_tenants(knot)
    knot.change({}, policies={"p": {"policy-file": TENANTS}}, zones={"cluster.local": "p"})
    feed(knot, *PODS)
    expected = {service("tenant-a", A): {"NOERROR"}, service("tenant-b", A): {"NXDOMAIN"}}
    with Traffic(knot, expected) as traffic:
        for number in range(3):
            knot.change({"policy-file": TENANTS}, zones={"cluster.local": None})
            knot.change({}, policies={f"p{number}": {"policy-file": TENANTS}},
                        zones={"cluster.local": f"p{number}"})
            feed(knot, *PODS)
    assert traffic.seen() == expected


def serve_tables(knot, **sizes):
    """Serves NAME.test with a table of that size, or reloads."""
    def policy(name, size):
        return {"policy-file": knot.write(f"{name}.yaml", f"""
kubernetes: {{zone: cluster.local, table-size: {size}}}
query-rules: ["refuse [kubernetes/client-label/app] == 'web'"]""")}

    (knot.change if knot.log() else knot.serve)(
        policies={name: policy(name, size) for name, size in sizes.items()},
        zones={f"{name}.test": name for name in sizes})
    wait_for(lambda: "REFUSED" not in knot.burst([Query(f"{name}.test", source=OUTSIDE)
                                                  for name in sizes]), "the zones")


def test_every_policy_gets_the_pods_whatever_its_table(knot):
    serve_tables(knot, a=1, b=2, c=1)
    feed(knot, *PODS)
    assert knot.burst([Query(f"{name}.test", source=A) for name in "abc"]) == ["REFUSED"] * 3


def test_a_second_helper_does_not_get_a_new_table_while_the_first_is_at_work(knot, clock):
    def begin(helper):
        return kubernetes.request(knot, command="kubernetes", feed=helper, serial=0, step="begin")

    serve_tables(knot, a=1)
    feed(knot, *PODS)
    serve_tables(knot, a=1, b=2)
    assert begin(2) == {"outcome": "busy"}
    feed(knot, *PODS)
    assert knot.burst([Query(f"{name}.test", source=A) for name in "ab"]) == ["REFUSED"] * 2
    clock.advance(3)
    assert (begin(2), begin(1)) == ({"outcome": "taken"}, {"outcome": "busy"})


def test_an_engine_is_sent_the_pod(knot, cleanup):
    opa = cleanup.enter_context(Opa(
        lambda fields: "refuse" if fields.get("kubernetes/client-pod-name") == "web" else "allow"))
    knot.serve(knot.policy_file({
        "kubernetes": {"zone": "cluster.local"}, "query-rules": ["opa central"],
        "engines": {"central": {"type": "opa", "endpoint": opa.endpoint(), "on-error": "allow",
                                "timeout-ms": 1000, "fields": ["kubernetes/client-pod-name"]}}}))
    assert knot.burst([Query(source=A)]) == ["SERVFAIL"]
    feed(knot, *PODS)
    assert knot.burst([Query(source=A)]) + knot.burst([Query(source=SYSTEM)]) == [
        "REFUSED", "NOERROR"]


def test_a_server_without_such_rules_says_so(knot):
    knot.serve({})
    assert "kubernetes" not in command_for(knot).json("status")["policies"][0]
    assert "no policy in use" in kubernetes.request(knot, command="kubernetes")["failure"]


def test_explain_with_a_file_takes_the_pod_from_the_command_line(tmp_path):
    call = ["explain", "-f", TENANTS, "--source", A, service("tenant-b", A).name]
    assert "none is assumed; name one with --pod NAMESPACE/NAME\nVerdict: allow" in Command().text(
        *call)
    explained = Command().json(*call, "--pod", "tenant-a/web,app=web,a.b/c=d")
    assert (explained["action"], explained["pod"]["labels"]) == ("block", "app=web,a.b/c=d")
    assert "--pod: 'web' is not NAMESPACE/NAME" in Command().error(*call, "--pod", "web", status=2)
    assert "--pod needs -f" in Command().error("explain", *call[3:], "--pod", "a/b", status=2)
    (tmp_path / "plain.yaml").write_text("{}")
    assert "no rule of the policy" in Command().error(
        "explain", "-f", tmp_path / "plain.yaml", *call[3:], "--pod", "a/b")


def test_replay_says_that_it_knows_no_pods(tmp_path):
    (tmp_path / "capture").write_bytes(pcap([udp("10.0.0.1", question(service("a", A).name))]))
    result = Command().run("replay", "-f", TENANTS, tmp_path / "capture")
    assert result.returncode == 0 and "query-rule " not in result.stdout
    assert "every source was taken for no pod" in result.stdout + result.stderr
