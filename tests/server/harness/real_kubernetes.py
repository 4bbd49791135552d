# SPDX-License-Identifier: GPL-3.0-or-later
"""kube-apiserver and etcd themselves, on loopback. There is no kubelet: a test plays that part."""

import json
import socket
import ssl
import subprocess
import urllib.error
import urllib.request

from support.knotd import TIMEOUT, KnotError, claim_port, program

from . import certificates
from .daemon import Daemon

_ADMIN = "the-administrator"


class Etcd(Daemon):
    def __init__(self, directory):
        super().__init__("etcd", directory)
        self.url = f"http://127.0.0.1:{self.port}"
        self._directory = directory

    def start(self):
        port, claim = claim_port(["127.0.0.1"])
        peer = f"http://127.0.0.1:{port}"
        with claim:
            self._launch([f"--data-dir={self._directory}/etcd", "--unsafe-no-fsync",
                          f"--listen-client-urls={self.url}", f"--advertise-client-urls={self.url}",
                          f"--listen-peer-urls={peer}", f"--initial-advertise-peer-urls={peer}",
                          f"--initial-cluster=default={peer}"], self._listens)

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class ApiServer(Daemon):
    """It takes the certificate in `tls` from a client too, as the user "leaf"."""

    def __init__(self, directory, etcd):
        super().__init__("kube-apiserver", directory)
        self.url = f"https://127.0.0.1:{self.port}"
        self.tls = certificates.make(directory)
        (directory / "tokens.csv").write_text(f"{_ADMIN},admin,admin,system:masters\n")
        signer = directory / "accounts.key"
        subprocess.run([program("openssl"), "genrsa", "-out", signer], check=True,
                       capture_output=True)
        self._arguments = [
            "--bind-address=127.0.0.1", "--advertise-address=127.0.0.1",
            f"--secure-port={self.port}", f"--etcd-servers={etcd.url}",
            "--endpoint-reconciler-type=none", "--service-cluster-ip-range=10.96.0.0/24",
            f"--tls-cert-file={self.tls.certificate}", f"--tls-private-key-file={self.tls.key}",
            f"--client-ca-file={self.tls.ca}", f"--token-auth-file={directory}/tokens.csv",
            "--authorization-mode=RBAC", "--disable-admission-plugins=ServiceAccount",
            f"--service-account-issuer={self.url}", f"--service-account-key-file={signer}",
            f"--service-account-signing-key-file={signer}"]
        self._opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}),
            urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=self.tls.ca)))

    def start(self):
        self._launch(self._arguments,
                     lambda: self.attempt("GET", "/api/v1/namespaces/kube-system")[0] == 200)

    def attempt(self, method, path, body=None, token=_ADMIN):
        """The status and the reply."""
        kind = "application/merge-patch+json" if method == "PATCH" else "application/json"
        request = urllib.request.Request(
            self.url + path, body and json.dumps(body).encode(), method=method,
            headers={"Authorization": f"Bearer {token}", "Content-Type": kind})
        try:
            with self._opener.open(request, timeout=TIMEOUT) as response:
                return response.status, json.load(response)
        except urllib.error.HTTPError as error:
            return error.code, error.read()
        except OSError as error:
            return None, error

    def call(self, method, path, body=None):
        code, reply = self.attempt(method, path, body)
        if code not in (200, 201, 202):
            raise KnotError(f"{method} {path}: {code} {reply}")
        return reply

    def apply(self, item):
        group = "api" if item["apiVersion"] == "v1" else "apis"
        namespace = item["metadata"].get("namespace")
        self.call("POST", f"/{group}/{item['apiVersion']}/"
                  f"{f'namespaces/{namespace}/' if namespace else ''}{item['kind'].lower()}s", item)

    def token(self, account):
        return self.call("POST", f"/api/v1/namespaces/kube-system/serviceaccounts/{account}/token",
                         {"spec": {}})["status"]["token"]

    def path(self, pod):
        return "/api/v1/namespaces/{}/pods/{}".format(*pod.split("/"))

    def create(self, pod, labels=None, **spec):
        """The pod is NAMESPACE/NAME."""
        namespace, name = pod.split("/")
        self.apply({"apiVersion": "v1", "kind": "Pod",
                    "metadata": {"namespace": namespace, "name": name, "labels": labels},
                    "spec": {"nodeName": "node", "containers": [{"name": "c", "image": "none"}],
                             **spec}})

    def run(self, pod, *addresses, **options):
        self.create(pod, **options)
        self.report(pod, phase="Running", podIP=addresses[0],
                    podIPs=[{"ip": address} for address in addresses])

    def report(self, pod, **status):
        self.call("PATCH", f"{self.path(pod)}/status", {"status": status})

    def delete(self, pod, seconds=0):
        self.call("DELETE", f"{self.path(pod)}?gracePeriodSeconds={seconds}")
