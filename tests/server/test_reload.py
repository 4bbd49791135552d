# SPDX-License-Identifier: GPL-3.0-or-later
"""Changing the policy leaves no gap, loses no state and crashes nothing."""

import signal

import pytest

from harness import Query, Traffic, command_for, knot_version, with_module_directory

pytestmark = pytest.mark.concurrent

WORKERS = {"server": {"udp-workers": 3, "tcp-workers": 2}}
DENIED, ALLOWED = "127.0.0.2", "127.0.0.3"
DENY = {"deny-sources": [DENIED], "ecs": False}


def by_knotc(knot, key, value, configure):
    configure({key: value})
    knot.knotc("reload")


def by_sighup(knot, key, value, configure):
    configure({key: value})
    logged = len(knot.log())
    knot.signal(signal.SIGHUP)
    knot.wait_log("configuration reloaded", since=logged)


def by_transaction(knot, key, value, configure):
    item = f"mod-qfirewall[default].{key}"
    knot.commit(["conf-unset", item], ["conf-set", item, str(value)])


@pytest.fixture(params=[(place, method) for place in ("global", "zone")
                        for method in (by_knotc, by_sighup, by_transaction)],
                ids=lambda param: f"{param[0]}-{param[1].__name__}")
def serve(request, knot):
    """Starts a policy and returns set_option(key, value), for each place and way to change it."""
    place, method = request.param

    def start(policy):
        def configure(changes):
            if place == "global":
                knot.configure(policy | changes, sections=WORKERS)
            else:
                knot.configure(policies={"default": policy | changes},
                               zones={"example.com": "default"}, sections=WORKERS)
        configure({})
        knot.start(knot.import_config() if method is by_transaction else None)
        return lambda key, value: method(knot, key, value, configure)
    return start


def probes(*zones):
    """{query: the only outcomes that DENY permits}."""
    # Mapped, so that one socket of a burst can carry both.
    return {Query(zone, "SOA", f"::ffff:{source}"): {result} for zone in zones
            for source, result in ((DENIED, "REFUSED"), (ALLOWED, "NOERROR"))}


def test_change_under_traffic_leaves_no_gap(knot, serve):
    set_option = serve(DENY | {"refuse-qtypes": ["MX"]})
    expected = probes("example.com")
    over_tcp = Query(source=DENIED, tcp=True)
    with Traffic(knot, expected) as udp, Traffic(knot, [over_tcp]) as tcp:
        for new, old in [("TXT", "MX"), ("MX", "TXT")] * 2:
            set_option("refuse-qtypes", new)
            assert knot.burst([Query(qtype=new), Query(qtype=old)]) == ["REFUSED", "NOERROR"]
    assert udp.seen() == expected
    assert tcp.seen() == {over_tcp: {"REFUSED"}}


def test_counters_stay_exact_through_changes_under_traffic(knot, serve):
    set_option = serve(DENY | {"log-limit": 1})
    with Traffic(knot, probes("example.com")) as traffic:
        for limit in 2, 3, 4:
            set_option("log-limit", limit)
    refused, answered = (counts.total() for counts in traffic.outcomes.values())
    assert knot.all_counters() == {"ip-denied": refused, "passed": answered}


@pytest.mark.parametrize("key", ["rate-limit-qps", "total-limit-qps"])
def test_rate_window_survives(knot, clock, serve, key):
    set_option = serve({key: 5, "log-limit": 1})
    before = knot.burst([Query()] * 3)
    set_option("log-limit", 2)
    assert before + knot.burst([Query()] * 3) == ["NOERROR"] * 5 + ["REFUSED"]


@pytest.mark.parametrize("old, new, admitted", [(1000, 5, 2), (3, 10, 7)])
def test_new_limit_applies_at_once_to_the_running_window(knot, clock, old, new, admitted):
    knot.serve({})
    knot.change({"rate-limit-qps": old})
    knot.burst([Query()] * 3)
    knot.change({"rate-limit-qps": new})
    assert knot.burst([Query()] * 20) == ["NOERROR"] * admitted + ["REFUSED"] * (20 - admitted)


def test_rules_move_between_the_default_and_the_zones_without_a_gap(knot):
    # Knot switches the global instance first. Many zones make the mixed moment long.
    names = [f"z{number}.test" for number in range(400)]
    layouts = [
        dict(default=DENY, zones=dict.fromkeys(names)),
        dict(default={}, policies={"own": DENY}, zones=dict.fromkeys(names, "own")),
        dict(default={"deny-sources": [ALLOWED]}, policies={"other": DENY},
             zones=dict.fromkeys(names, "other")),
    ]
    knot.serve(**layouts[0])
    expected = probes(names[0], names[200], names[-1])
    with Traffic(knot, expected) as traffic:
        for index in 1, 0, 2, 1, 2, 0:
            knot.change(**layouts[index])
            traffic.flow()
    assert traffic.seen() == expected


def test_commit_moves_rules_from_the_default_into_the_zones_without_a_gap(knot):
    # Knot 3.5 replaces the zones of a commit one at a time.
    names = [f"z{number}.test" for number in range(400)]
    knot.configure(DENY, policies={"open": {}, "own": DENY}, zones={
        name: {"template": "later"} for name in names} | {"a.test": "open", "zz.test": "open"},
        sections={"template": [{"id": "later", "storage": knot.directory}]})
    knot.start(knot.import_config())
    expected = probes(names[0], names[200], names[-1])
    with Traffic(knot, expected) as traffic:
        knot.commit(["conf-unset", "mod-qfirewall[default].deny-sources"],
                    ["conf-set", "template[later].module", "mod-qfirewall/own"])
    assert traffic.seen() == expected
    assert knot.verdict("zz.test", source=DENIED) == "passed"


def test_unused_policy_is_forgotten_though_reloads_never_pause(knot, clock):
    knot.serve({}, policies={"old": {}}, zones={"example.com": "old"})
    command_for(knot).text("-p", "old", "block", DENIED)
    assert knot.verdict(source=DENIED) == "dynamic-block"
    for _ in range(12):
        knot.change({})
        clock.advance(1)
    knot.change({}, policies={"old": {}}, zones={"example.com": "old"})
    assert knot.verdict(source=DENIED) == "passed"


def test_another_module_that_fails_to_load_mixes_nothing_up(knot):
    # Knot 3.5 then gives the reload up halfway, and earlier ones go on without that module.
    def configure(denied, *others):
        knot.configure(
            policies={"a": {"deny-sources": [denied]}, "b": {"refuse-qtypes": ["MX"]}},
            zones={"example.com": "a"},
            global_modules=["mod-qfirewall/a", *others, "mod-qfirewall/b"])

    def verdicts():
        return knot.burst([Query(source="192.0.2.1"), Query(source="192.0.2.2"),
                           Query(source="192.0.2.3", qtype="MX")])

    configure("192.0.2.1")
    knot.start()
    knot.back_up("example.com")
    configure("192.0.2.2", "mod-whoami")
    logged = len(knot.log())
    knot.signal(signal.SIGHUP)
    knot.wait_log("mod-whoami", "out of scope", since=logged)
    knot.restore("example.com")
    assert verdicts() == (["REFUSED", "NOERROR", "NOERROR"] if knot_version() >= (3, 5) else
                          ["NOERROR", "REFUSED", "NOERROR"])

    configure("192.0.2.2")
    logged = len(knot.log())
    knot.signal(signal.SIGHUP)
    knot.wait_log("configuration reloaded", since=logged)
    assert verdicts() == ["NOERROR", "REFUSED", "NOERROR"]
    assert 'after=["192.0.2.2"]' in knot.grep_log("/a', audit", "key=deny-sources")[-1]


def test_reload_reads_the_files_whatever_commits_came_before(knot, clock, tmp_path):
    # A reload from a database checks nothing, and a configuration may reuse another's memory.
    knot.wrapper = with_module_directory(tmp_path)
    listed = knot.write("deny.txt", "192.0.2.0")
    knot.configure({"deny-sources-file": listed}, template={"module": "mod-qfirewall/default"})
    knot.start(knot.import_config())
    for number in range(1, 5):
        knot.write_zone(f"z{number}.test")
        knot.commit(["conf-set", f"zone[z{number}.test]"])
        for turn in range(number):
            knot.commit(["conf-set", "zone[example.com].comment", str(turn)])
        listed.write_text(f"192.0.2.{number}")
        clock.advance(0.6)
        knot.knotc("reload")
        for name in "example.com", "unserved.test":
            assert knot.verdict(name, source=f"192.0.2.{number}") == "ip-denied"


def test_checking_a_transaction_changes_nothing(knot):
    knot.serve(DENY)
    knot.start_control_threads()
    threads = knot.threads()
    knot.knotc("conf-begin")
    knot.knotc("conf-set", "mod-qfirewall[default].deny-sources", ALLOWED)
    knot.knotc("conf-set", "mod-qfirewall[new]")
    assert knot.verdict(source=ALLOWED) == "passed"
    assert knot.threads() == threads
    knot.knotc("conf-abort")
    knot.knotc("reload")
    assert knot.verdict(source=ALLOWED) == "passed"


def test_transaction_gives_one_zone_a_policy_and_takes_it_away(knot):
    knot.configure(DENY, policies={"open": {}}, zones={"example.com": None, "example.net": None})
    knot.start(knot.import_config())
    # Knot 3.2 can open a shared module only in a commit that also touches a module's section.
    touch = ["conf-set", "mod-qfirewall[open].comment"]
    knot.commit(["conf-set", "zone[example.com].module", "mod-qfirewall/open"], [*touch, "used"])
    assert knot.verdict(source=DENIED) == "passed"
    assert knot.verdict("example.net", source=DENIED) == "ip-denied"
    knot.commit(["conf-unset", "zone[example.com].module"], [*touch, "unused"])
    assert knot.verdict(source=DENIED) == "ip-denied"


@pytest.mark.parametrize("zone_policy", [None, "default"], ids=["global", "zone"])
def test_commit_that_touches_no_module_keeps_the_firewall(knot, tmp_path, zone_policy):
    # On such a commit Knot 3.2 closes every shared module and goes on using it. Knot's own
    # do not survive that, so they are hidden.
    knot.wrapper = with_module_directory(tmp_path)
    knot.configure(DENY, zones={"example.com": zone_policy})
    knot.start(knot.import_config())
    knot.write_zone("example.net")
    knot.commit(["conf-set", "zone[example.net]"])
    assert knot.verdict(source=DENIED) == "ip-denied"
    assert knot.verdict("example.net", source=DENIED) == "ip-denied"
    knot.knotc("reload")
    assert knot.verdict(source=ALLOWED) == "passed"


def test_firewall_is_added_removed_and_added_again(knot):
    knot.serve()
    for count in 1, 2:
        knot.change(DENY)
        assert knot.verdict(source=DENIED) == "ip-denied"
        assert len(knot.wait_refusals(count)) == count
        knot.change()
        assert knot.verdict(source=DENIED) == "uncounted"


# A sanitizer opens files of its own when it has something to say of knotd.
@pytest.mark.unsanitized
def test_reloads_leak_no_threads_or_descriptors(knot):
    knot.serve({"geoip-db": knot.geoip({"192.0.2.0/24": "FR"}), "rate-limit-qps": 5,
                "policy-file": knot.write("policy.yaml", "deny-countries: [FR]")},
               zones={"example.com": "default"})
    # The module opens its socket in the background.
    command_for(knot)
    knot.start_control_threads()
    threads, descriptors = len(knot.threads()), knot.descriptors()
    for _ in range(10):
        knot.knotc("reload")
    assert len(knot.threads()) == threads
    # Either count may meet one that is about to close, such as the command's connection.
    assert abs(knot.descriptors() - descriptors) <= 1


@pytest.mark.parametrize("file_is_broken", [False, True])
@pytest.mark.parametrize("default", [None, {"deny-sources": [ALLOWED]}], ids=["alone", "default"])
def test_zone_restore_keeps_the_policy(knot, default, file_is_broken):
    path = knot.write("policy.yaml", f"deny-sources: [{DENIED}]")
    knot.serve(default, policies={"own": {"policy-file": path}}, zones={"example.com": "own"})
    knot.back_up("example.com")
    path.write_text("[" if file_is_broken else "{}")
    knot.restore("example.com")
    assert knot.verdict(source=DENIED) == "ip-denied"
    assert knot.verdict(source=ALLOWED) == "passed"
    assert knot.wait_refusals()[0].instance == "example.com."


def test_zones_come_and_go_during_a_flood_of_logged_refusals(knot):
    policies = {"own": DENY | {"log-limit": 10000}}
    zones = {f"z{number}.test": "own" for number in range(20)}
    knot.serve(policies=policies, zones=zones, sections=WORKERS)
    with Traffic(knot, [Query(name, source=DENIED) for name in zones]) as traffic:
        for _ in range(3):
            knot.change(sections=WORKERS)
            knot.change(policies=policies, zones=zones, sections=WORKERS)
            traffic.flow()
    assert all(seen == {"REFUSED"} for seen in traffic.seen().values())
    assert knot.verdict("z0.test", source=DENIED) == "ip-denied"


@pytest.mark.parametrize("zone_policy", [None, "default"], ids=["global", "zone"])
def test_shutdown_during_a_flood_of_logged_refusals(knot, zone_policy):
    knot.serve(DENY | {"log-limit": 10000}, zones={"example.com": zone_policy}, sections=WORKERS)
    query = Query(source=DENIED)
    with knot.connect(query) as connection:
        assert set(connection.burst([query] * 1000)) == {"REFUSED"}
        for _ in range(200):
            connection.send(query.wire)
        knot.stop()
    assert knot.grep_log("shutting down") and knot.refusals()
