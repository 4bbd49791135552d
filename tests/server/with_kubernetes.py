# SPDX-License-Identifier: GPL-3.0-or-later
"""`qfirewall kubernetes` with a real API server. `tests/run kubernetes` runs this file alone."""

import base64
import concurrent.futures
import contextlib
import signal
import statistics
import time

import pytest
import yaml

from harness import ROOT, Query, kubernetes, wait_for
from harness.kubernetes import Helper, holder, kubeconfig, serve_tenants, wait_holder
from harness.real_kubernetes import ApiServer, Etcd

RBAC = list(yaml.safe_load_all((ROOT / "examples/kubernetes/rbac.yaml").read_text()))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    with contextlib.closing(Etcd(folder)) as etcd:
        etcd.start()
        with contextlib.closing(ApiServer(folder, etcd)) as server:
            server.start()
            for item in RBAC:
                server.apply(item)
            for name in "tenant-a", "tenant-b":
                server.apply({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": name}})
            yield server


def encoded(path):
    return base64.b64encode(path.read_bytes()).decode()


@pytest.fixture
def watch(knot, cluster, cleanup):
    """Starts knotd and a helper, by default as the manifest's account."""
    def start(user=None):
        knot.write("token", cluster.token("qfirewall"))
        path = kubeconfig(
            knot.directory / "kubeconfig",
            {"server": cluster.url, "certificate-authority-data": encoded(cluster.tls.ca)},
            user or {"tokenFile": "token"})
        serve_tenants(knot)
        return cleanup.enter_context(Helper(knot, "--kubeconfig", path))
    return start


def outcomes(knot, source):
    return knot.burst([Query(f"web.{name}.svc.cluster.local", source=source)
                       for name in ("tenant-a", "tenant-b", "default")])


def test_tenants_are_kept_apart_in_both_families(knot, cluster, watch):
    cluster.run("tenant-a/listed", "10.1.0.1", "fd00::1", labels={"app.example/name": "web"})
    watch()
    wait_holder(knot, "10.1.0.1", "tenant-a/listed")
    cluster.run("tenant-b/watched", "fd00::2", "10.1.0.2")
    wait_holder(knot, "10.1.0.2", "tenant-b/watched")
    assert outcomes(knot, "10.1.0.1") == outcomes(knot, "fd00::1") == [
        "NOERROR", "NXDOMAIN", "NOERROR"]
    assert outcomes(knot, "10.1.0.2") == outcomes(knot, "fd00::2") == [
        "NXDOMAIN", "NOERROR", "NOERROR"]
    assert kubernetes.request(knot, command="explain", source="10.1.0.1", name="cluster.local")[
        "pod"]["labels"] == "app.example/name=web"


def test_the_manifest_is_needed_and_allows_no_more(cluster, knot, watch):
    token = cluster.token("qfirewall")
    for method, path in [("GET", "secrets"), ("GET", "nodes"), ("GET", "namespaces/a/pods/b"),
                         ("DELETE", "namespaces/tenant-a/pods"), ("POST", "namespaces/a/pods")]:
        assert cluster.attempt(method, f"/api/v1/{path}", token=token)[0] == 403
    helper = watch({"client-certificate": cluster.tls.certificate,
                    "client-key-data": encoded(cluster.tls.key)})
    helper.wait_log('HTTP status 403: pods is forbidden: User "leaf"')
    cluster.apply({**RBAC[2], "metadata": {"name": "leaf"},
                   "subjects": [{"kind": "User", "name": "leaf"}]})
    wait_holder(knot, "10.2.0.1", None)


def test_finished_terminating_and_host_network_pods(knot, cluster, watch):
    cluster.run("tenant-a/done", "10.3.0.1")
    cluster.report("tenant-a/done", phase="Succeeded")
    cluster.run("tenant-a/ending", "10.3.0.2")
    cluster.delete("tenant-a/ending", seconds=600)
    cluster.run("tenant-a/host", "10.3.0.3", hostNetwork=True)
    watch()
    wait_holder(knot, "10.3.0.3", "tenant-a/host")
    assert (holder(knot, "10.3.0.1"), holder(knot, "10.3.0.2")) == (None, "tenant-a/ending")
    cluster.run("tenant-b/heir", "10.3.0.2")
    wait_holder(knot, "10.3.0.2", "tenant-b/heir")
    cluster.delete("tenant-a/ending")
    cluster.run("tenant-b/host", "10.3.0.3", hostNetwork=True)
    wait_holder(knot, "10.3.0.3", "tenant-b/host")
    assert holder(knot, "10.3.0.2") == "tenant-b/heir"
    cluster.report("tenant-b/host", phase="Failed")
    wait_holder(knot, "10.3.0.3", "tenant-a/host")


def test_new_pods_are_known(knot, cluster, watch):
    """With -s, it prints how long that takes from the request that gives a pod its address."""
    watch()
    wait_holder(knot, "10.4.0.0", None)
    delays = []
    for number in range(30):
        name, address = f"tenant-a/p{number}", f"10.4.0.{number}"
        cluster.create(name)
        start = time.monotonic()
        cluster.report(name, podIP=address, podIPs=[{"ip": address}])
        wait_for(lambda: holder(knot, address) == name, name)
        delays.append(time.monotonic() - start)
    print(f"known after {statistics.median(delays):.3f} s, at most {max(delays):.3f} s")


def test_more_than_a_page_of_pods(knot, cluster, watch):
    """They are listed by namespace and name."""
    cluster.run("default/first", "10.6.0.1")
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        list(pool.map(cluster.create, (f"default/pending{number}" for number in range(500))))
    cluster.run("tenant-b/last", "10.6.0.2")
    watch()
    wait_holder(knot, "10.6.0.1", "default/first")
    assert holder(knot, "10.6.0.2") == "tenant-b/last"


def test_a_restart_with_an_expired_watch_and_a_new_token(knot, cluster, watch):
    cluster.run("tenant-a/old", "10.5.0.1")
    helper = watch()
    helper.wait_log("watching the pods")
    wait_holder(knot, "10.5.0.1", "tenant-a/old")

    # The helper misses these changes, and a new API server has no history to give it.
    cluster.stop()
    helper.wait_log("cannot watch pods")
    assert outcomes(knot, "10.5.0.1") == ["NOERROR", "NXDOMAIN", "NOERROR"]
    helper.process.send_signal(signal.SIGSTOP)
    try:
        cluster.start()
        cluster.delete("tenant-a/old")
        cluster.run("tenant-b/new", "10.5.0.2")
        # A new account of the same name ends the tokens of the old one.
        cluster.call("DELETE", "/api/v1/namespaces/kube-system/serviceaccounts/qfirewall")
        cluster.apply(RBAC[0])
        cluster.stop()
        cluster.start()
    finally:
        helper.process.send_signal(signal.SIGCONT)
    helper.wait_log("HTTP status 401")
    knot.replace("token", cluster.token("qfirewall"))
    wait_holder(knot, "10.5.0.2", "tenant-b/new")
    assert holder(knot, "10.5.0.1") is None and "status 410" in helper.log()
    cluster.run("tenant-b/newer", "10.5.0.3")
    wait_for(lambda: outcomes(knot, "10.5.0.3")[0] == "NXDOMAIN", "the next watch")
