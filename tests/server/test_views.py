# SPDX-License-Identifier: GPL-3.0-or-later
"""Views pick clients by address, destination and protocol."""

import pytest

from harness import Command, Query, ede_codes, kdig, knot_version


def serve(knot, text, **options):
    knot.serve({"policy-file": knot.write("policy.yaml", text), **options})


def test_only_listed_subnets_are_answered(knot):
    serve(knot, """
views:
  - {subnets: ["::/0", 0.0.0.0/0], answer: refused}
  - {subnets: [172.16.8.0/22, 127.0.0.5, "::1"], answer: allow}
  - {subnets: [172.16.9.0/24], answer: noanswer}
""")
    for source in "172.16.8.1", "::ffff:172.16.11.255", "127.0.0.5", "::1":
        assert knot.verdict(source=source) == "passed"
    assert knot.verdict(source="2001:db8::1") == "view"
    assert knot.verdict(source="172.16.12.0", ecs="172.16.8.0/24") == "view"
    assert ede_codes(knot.ask(tcp=True)) == [18]
    assert knot.burst([Query(source="172.16.9.1")]) == ["DROP"]
    assert sorted((event.fields["action"], event.fields["reason"], event.fields["rule"])
                  for event in knot.wait_refusals(4)) == (
        [("drop", "view", "views[2]")] + [("refuse", "view", "views[0]")] * 3)


def test_subnet_ends_where_its_prefix_does(knot):
    serve(knot, "views: [{subnets: [192.0.2.64/27], answer: refused}]")
    assert knot.burst([Query(source=f"192.0.2.{host}") for host in (63, 64, 95, 96)]) == [
        "NOERROR", "REFUSED", "REFUSED", "NOERROR"]


def test_tags_choose_the_rules(knot):
    serve(knot, """
views: [{subnets: ["2001:db8:7::/56"], tags: [filtered, guests]}]
query-rules: ["refuse tagged('filtered') && tagged('guests') && name == 'www.example.com'"]
""")
    assert knot.verdict(source="2001:db8:7:ff::1") == "query-rule"
    assert knot.verdict(source="2001:db8:7:100::1") == "passed"


def test_option_of_a_resolver_fails_the_check(knot):
    knot.configure({"policy-file": knot.write(
        "policy.yaml", "views:\n  - subnets: [10.0.0.0/8]\n    options: {dns64: false}\n")})
    check = knot.conf_check()
    assert check.returncode != 0
    assert all(part in check.stdout for part in ("policy.yaml:3", "dns64", "resolver"))


def test_destination_and_protocol_must_both_hold(knot):
    serve(knot, """
views:
  - {subnets: [127.0.0.0/8, "::1"], answer: refused}
  - {subnets: [127.0.0.0/8, "::1"], dst-subnet: 127.0.0.0/24, protocols: [tcp53]}
  - {subnets: [127.0.0.0/8, "::1"], dst-subnet: "::1", protocols: [udp53, doq]}
""")
    assert [knot.verdict(source=source, tcp=tcp) for source in ("127.0.0.1", "::1")
            for tcp in (False, True)] == ["view", "passed", "passed", "view"]
    assert knot.grep_log("warning:") == []


@pytest.mark.parametrize("policy, warns", [
    ("views: [{subnets: [10.0.0.0/8], dst-subnet: 192.0.2.53}]", True),
    ("query-rules: [\"drop server_ip == '192.0.2.53'\"]", True),
    ("views: [{subnets: [10.0.0.0/8]}]", False),
])
def test_wildcard_listener_is_warned_of_if_it_matters(new_server, new_namespace, policy, warns):
    # With a network of its own, the wildcard covers nothing but loopback.
    knot = new_server(namespace=new_namespace("ip link set lo up", network=True))
    knot.addresses = ("0.0.0.0",)
    serve(knot, policy)
    assert bool(knot.grep_log("warning:", "wildcard", "server.listen")) == (
        warns and knot_version() < (3, 3))


def test_destination_behind_a_wildcard_listener(new_server, new_namespace):
    namespace = new_namespace("ip link set lo up", network=True)
    knot = new_server(namespace=namespace)
    knot.addresses = ("0.0.0.0",)
    serve(knot, "views: [{subnets: [0.0.0.0/0], dst-subnet: 127.0.0.9, answer: refused}]")

    def status(*options):
        return kdig.ask("-p", str(knot.port), *options, prefix=namespace.enter).status

    assert (status("@127.0.0.8", "+tcp"), status("@127.0.0.9", "+tcp")) == ("NOERROR", "REFUSED")
    assert status("@127.0.0.8") == "NOERROR"
    assert status("@127.0.0.9") == ("NOERROR" if knot_version() < (3, 3) else "REFUSED")


def test_price_factor_scales_the_limit(knot, clock):
    serve(knot, """
rate-limit-qps: 4
views:
  - {subnets: [10.0.0.1], options: {price-factor: 0.5}}
  - {subnets: [10.0.0.2], options: {price-factor: 2}}
  - {subnets: [10.0.0.3], options: {price-factor: 0.0}}
""")
    assert [knot.burst([Query(source=f"10.0.0.{host}")] * 20).count("NOERROR")
            for host in (1, 2, 3, 4)] == [8, 2, 20, 4]


FINE = "rate-limit-qps: %d\nviews: [{subnets: 10.0.0.1, options: {price-factor: %s}}]"


def test_fine_price_factor_acts_as_written(knot, clock):
    serve(knot, FINE % (2, "0.004"))
    assert [knot.burst([Query(source=f"10.0.0.{host}")] * 600).count("NOERROR")
            for host in (1, 2)] == [500, 2]
    knot.write("policy.yaml", FINE % (3, "0.5"))
    knot.knotc("reload")
    assert knot.burst([Query(source="10.0.0.2")]) == ["NOERROR"]


@pytest.mark.parametrize("qps, factor, cause", [
    (1000000, "0.004", "multiple of 0.01"), (1000000, "0.125", "multiple of 0.01"),
    (10, "1e-9", "too fine"), (10, "1e-999", "too small")])
def test_price_factor_is_never_rounded_in_silence(knot, qps, factor, cause):
    error = Command().error("check", knot.write("policy.yaml", FINE % (qps, factor)))
    assert "policy.yaml:2: " in error and "price-factor" in error and cause in error


def test_dry_run_reports_a_view_and_answers(knot):
    serve(knot, "views: [{subnets: [127.0.0.1], answer: noanswer}]", **{"dry-run": True})
    assert knot.ask().answer
    assert knot.counters() == {"view": 1}
