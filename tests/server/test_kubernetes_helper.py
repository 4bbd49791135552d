# SPDX-License-Identifier: GPL-3.0-or-later
"""`qfirewall kubernetes` between a scripted API server and a real knotd."""

import base64
import threading

import pytest

from harness import TIMEOUT, Command, certificates, command_for, kubernetes, wait_for
from harness.kubernetes import Api, Helper, holder, kubeconfig, pod, serve_tenants, wait_holder

pytestmark = pytest.mark.concurrent

MANY = [pod(f"shop/p{number}", f"10.0.0.{number}") for number in range(5)]
PEM = base64.b64encode(b"-----BEGIN X").decode()


@pytest.fixture
def watch(knot, cleanup):
    def start(api, cluster=(), user=None):
        path = kubeconfig(knot.directory / "kubeconfig", {"server": api.url, **dict(cluster)}, user)
        return cleanup.enter_context(Helper(knot, "--kubeconfig", path))
    return start


@pytest.fixture
def api(cleanup):
    return cleanup.enter_context(Api(MANY))


def test_a_list_in_pages_shows_whole_and_starts_over_if_it_expires(knot, api, watch):
    reached, released = threading.Event(), threading.Event()

    def expire_once(query):
        if query.get("continue", "").endswith("4") and not reached.is_set():
            reached.set()
            released.wait(TIMEOUT)
            api.pods = MANY[1:]
            return 410, {"message": "too old"}

    api.script = expire_once
    serve_tenants(knot)
    command_for(knot)
    watch(api)
    assert reached.wait(TIMEOUT) and holder(knot, "10.0.0.1") == "pods-unknown"
    released.set()
    wait_holder(knot, "10.0.0.4", "shop/p4")
    assert (holder(knot, "10.0.0.0"), kubernetes.status(knot)["addresses"]) == (None, 4)


def test_each_address_follows_its_pod(knot, api, watch):
    def after(kind, item, address):
        """The holder, once a later event shows that this one has been applied."""
        api.send(kind, item)
        api.send("MODIFIED", pod(mark := f"marks/m{next(numbers)}", "10.9.9.9"))
        wait_holder(knot, "10.9.9.9", mark)
        return holder(knot, address)

    numbers = iter(range(100))
    serve_tenants(knot)
    watch(api)
    wait_holder(knot, "10.0.0.1", "shop/p1")
    assert after("ADDED", pod("a/new", phase="Pending"), "10.1.0.1") is None
    assert after("MODIFIED", pod("a/new", "10.1.0.1", "fd00::1"), "fd00::1") == "a/new"
    # The address is used again before the old pod's end is known.
    assert after("ADDED", pod("b/heir", "10.1.0.1"), "10.1.0.1") == "b/heir"
    assert after("MODIFIED", pod("a/new", "10.1.0.1", "fd00::1"), "10.1.0.1") == "b/heir"
    assert after("DELETED", pod("a/new", "10.1.0.1", "fd00::1"), "10.1.0.1") == "b/heir"
    assert holder(knot, "fd00::1") is None
    ending = pod("b/heir", "10.1.0.1", deletionTimestamp="2026-01-01T00:00:00Z")
    assert after("MODIFIED", ending, "10.1.0.1") == "b/heir"
    assert after("MODIFIED", pod("b/heir", "10.1.0.1", phase="Failed"), "10.1.0.1") is None
    assert api.lists() == 1


def test_no_pod_can_spoil_the_list(knot, api, watch):
    longest = f"{'n' * 63}/{'p' * 253}"
    api.pods = [pod("a/nul", "10.0.0.1", annotations={"\0": "\0", "\\u0000": "\\\0"}),
                pod("a/wordy", "10.0.0.2", labels={f"k{n}": "v" * 63 for n in range(100)}),
                pod(longest, "10.0.0.3", "fd00:1111:2222:3333:4444:5555:6666:7777",
                    labels={"k": "v" * 3070})]
    serve_tenants(knot)
    watch(api)
    wait_holder(knot, "10.0.0.1", "a/nul")
    explained = [command_for(knot).json("explain", "--source", address, "cluster.local")["pod"]
                 for address in ("10.0.0.2", "10.0.0.3")]
    assert [found["labels"] for found in explained] == [None, "k=" + "v" * 3070]


def test_a_watch_goes_on_where_it_broke_and_lists_again_once_it_has_expired(knot, api, watch):
    serve_tenants(knot)
    watch(api)
    wait_holder(knot, "10.0.0.1", "shop/p1")
    api.send("BOOKMARK", {})
    api.send("ADDED", pod("a/first", "10.1.0.1"))
    wait_holder(knot, "10.1.0.1", "a/first")
    api.hang_up()
    wait_for(lambda: api.queries[-1].get("resourceVersion") == "2", "the next watch")
    assert api.lists() == 1
    api.pods = [pod("a/missed", "10.1.0.2")]
    api.send("ERROR", {"code": 410, "message": "too old resource version"})
    wait_holder(knot, "10.1.0.2", "a/missed")
    assert holder(knot, "10.0.0.1") is None


def test_a_knotd_that_starts_late_or_again_gets_the_list_from_the_helper(knot, api, watch):
    watch(api).wait_log("cannot feed knotd: no server at")
    serve_tenants(knot)
    wait_holder(knot, "10.0.0.1", "shop/p1")
    knot.crash()
    knot.start()
    wait_holder(knot, "10.0.0.1", "shop/p1")
    assert api.lists() == 1


def test_pods_that_do_not_fit_give_no_list(knot, cleanup, watch):
    pods = [pod(f"a/p{n}", f"10.0.0.{n}", labels={"k": "v" * 3000}) for n in range(200)]
    knot.serve(knot.policy_file({"kubernetes": {"zone": "cluster.local", "table-size": 1},
                                 "query-rules": ["allow [kubernetes/client-namespace] == 'a'"]}))
    watch(cleanup.enter_context(Api(pods, page_size=500))).wait_log("raise table-size")
    assert holder(knot, "10.0.0.1") == "pods-unknown"
    assert "do not fit in table-size" in command_for(knot).text("status")


def test_a_reply_that_is_no_list_of_pods_is_not_an_empty_cluster(knot, api, watch):
    api.script = lambda query: (200, {"items": [], "metadata": {"resourceVersion": "1"}})
    serve_tenants(knot)
    command_for(knot)
    watch(api).wait_log("cannot list pods: the reply is not a list of pods")
    assert holder(knot, "10.0.0.1") == "pods-unknown"


def test_service_account_with_a_new_authority_and_a_new_token(knot, cleanup, tmp_path,
                                                              new_namespace):
    tls = certificates.make(tmp_path)
    api = cleanup.enter_context(Api(MANY, tls, token="second"))
    knot.write("account/token", "first\n")
    knot.write("account/ca.crt", tls.other_ca.read_text())
    folder = "/var/run/secrets/kubernetes.io/serviceaccount"
    inside = new_namespace(f"mount -t tmpfs tmpfs /run; mkdir -p {folder}\n"
                           f"mount --bind {knot.directory}/account {folder}")
    serve_tenants(knot)
    helper = cleanup.enter_context(Helper(
        knot, prefix=inside.enter, KUBERNETES_SERVICE_HOST="127.0.0.1",
        KUBERNETES_SERVICE_PORT=str(api.port)))
    helper.wait_log("certificate")
    assert api.queries == []
    knot.replace("account/ca.crt", tls.ca.read_text())
    helper.wait_log("HTTP status 401: Unauthorized")
    knot.replace("account/token", "second\n")
    wait_holder(knot, "10.0.0.1", "shop/p1")
    assert "first" not in helper.log() and "second" not in helper.log()


@pytest.mark.unsanitized
@pytest.mark.parametrize("cluster, user, complaint", [
    ({}, {"exec": {"command": "aws"}}, "'exec' is not supported; give the user a token"),
    ({}, {"auth-provider": {"name": "oidc"}}, "'auth-provider' is not supported"),
    ({}, {"password": "hunter2"}, "'password' is not supported"),
    ({}, {"as": "admin"}, "'as' is not supported"),
    ({}, {"tokn": "hunter2"}, "unknown key 'tokn', did you mean 'token'"),
    ({}, {"token": "hunter2\nHost: x"}, "token: a token is one word"),
    ({}, {"tokenFile": "hunter2"}, "tokenFile: cannot open"),
    ({}, {"client-key-data": PEM}, "client-certificate and client-key go together"),
    ({}, {"client-key-data": "hunter2!"}, "client-key-data: this is not base64"),
    ({"certificate-authority-data": "AAAA"}, {}, "it holds no PEM"),
    ({"certificate-authority-data": PEM, "certificate-authority": "ca"}, {}, "keep one"),
    ({"proxy-url": "http://127.0.0.1:1"}, {}, "'proxy-url' is not supported"),
    ({"tls-server-name": "x"}, {}, "'tls-server-name' is not supported"),
    ({"insecure-skip-tls-verify": True}, {}, "insecure-skip-tls-verify: this is not supported"),
    ({"server": "127.0.0.1:1"}, {}, "server: the URL must start with"),
    ({"server": "https://a:hunter2@127.0.0.1:1"}, {}, "can have no user"),
    ({"server": "http://127.0.0.1:1"}, {"token": "hunter2"}, "only to an https:// server"),
    ({"server": ""}, {}, "'server' is missing"),
])
def test_a_kubeconfig_that_cannot_be_honoured(tmp_path, cluster, user, complaint):
    path = kubeconfig(tmp_path / "config", {"server": "https://127.0.0.1:1", **cluster}, user)
    text = Command(socket=tmp_path / "none").error("kubernetes", "--kubeconfig", path)
    assert text.startswith(f"error: {path}:") and complaint in text and "hunter2" not in text


@pytest.mark.unsanitized
@pytest.mark.parametrize("variables, complaint", [
    ({}, "give --kubeconfig FILE; this is not a pod"),
    ({"KUBECONFIG": "a:b"}, "KUBECONFIG names several files"),
    ({"KUBECONFIG": "lost"}, "lost:1: current-context: 'contexts' has no item with the name 'x'"),
])
def test_without_the_option(tmp_path, variables, complaint):
    (tmp_path / "lost").write_text("current-context: x")
    result = Command(socket=tmp_path / "none").run(
        "kubernetes", cwd=tmp_path, env=kubernetes.environment(**variables))
    assert result.returncode == 1 and complaint in result.stderr
