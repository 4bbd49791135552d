# SPDX-License-Identifier: GPL-3.0-or-later
"""A secondary that nobody has exempted keeps up, behind the README's policy."""

import base64

from harness import ROOT, config, recommended, wait_for

ZONES = [f"z{number}.test" for number in range(600)]
KEY = {"key": [{"id": "transfer", "algorithm": "hmac-sha256",
                "secret": base64.b64encode(bytes(32)).decode()}]}


def test_secondary_with_tsig_refreshes_600_zones_at_once(clock, new_server):
    def count(*parts):
        return len(secondary.grep_log(*parts))

    primary, secondary = new_server(), new_server()
    for zone in ZONES:
        primary.write_zone(zone)
    (readme,) = recommended.of_page(ROOT / "README.md")
    primary.write_config(recommended.install(readme, primary) + config.render({
        **KEY, "acl": [{"id": "transfer", "key": "transfer", "action": "transfer"}],
        "zone": [{"domain": zone, "storage": primary.directory, "acl": "transfer"}
                 for zone in ZONES]}))
    primary.start()
    wait_for(lambda: len(primary.grep_log("] loaded, serial")) == len(ZONES), "the zones")

    secondary.write_config(config.render({
        **KEY,
        "remote": [{"id": "primary", "address": f"127.0.0.1@{primary.port}", "key": "transfer"}],
        "template": [{"id": "default", "storage": secondary.directory, "master": "primary",
                      "zonefile-sync": -1, "journal-content": "none"}],
        "zone": [{"domain": zone} for zone in ZONES]}))
    secondary.start()
    wait_for(lambda: count("refresh", "zone updated") == len(ZONES), "every transfer")
    secondary.knotc("zone-refresh")
    wait_for(lambda: count("refresh", "up-to-date") == len(ZONES), "every refresh")
    assert count("error:") == 0 and set(primary.counters()) == {"passed"}
