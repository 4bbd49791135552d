# SPDX-License-Identifier: GPL-3.0-or-later
"""The module and its peers in front of an upstream, each with one UDP worker."""

from . import origin, paced, servers
from .bench import BenchError

OURS = "mod-qfirewall"

# Only knotd can serve the second itself.
ZONE, OWN_ZONE = "example.com", "own.example"

REGULAR_NAMES = [f"h{number}.{ZONE}" for number in range(200)]

# The origin's TTL would be raised to the default minimum.
SHORT_TTLS = {"minimum-cache-ttl": origin.TTL, "maximum-cache-ttl": origin.TTL}

# dnsdist serves stale entries only once its health check, sent to the upstream, has failed.
DNSDIST_CACHE = """\
getServer(0):setAuto()
local cache = newPacketCache(200000, {keepStaleData=true})
getPool(""):setCache(cache)
setStaleCacheEntriesTTL(86400)
"""

# Its rules run before its cache, so it cannot limit misses alone. What is over the limit goes to
# a pool that has the same cache and no server. The default burst would double the first second.
DNSDIST_LIMIT = """\
getPool("cached"):setCache(cache)
addAction(NotRule(MaxQPSRule({limit}, {burst})), PoolAction("cached"))
"""


def ours(bench, upstream, keys=None, launcher=()):
    server = servers.Knot(bench, launcher)
    section = {"upstream-ips": [f"127.0.0.1@{upstream.port}"], **(keys or {})}
    server.serve(server.policy_file({"upstream": section}), zones={OWN_ZONE: None})
    servers.expect(server, "NOERROR")
    return server


def dnsdist(bench, upstream, ratelimit=None):
    limit = DNSDIST_LIMIT.format(limit=ratelimit, burst=ratelimit // 10) if ratelimit else ""
    server = servers.Dnsdist(bench, upstream, DNSDIST_CACHE + limit)
    # The upstream's time is no part of a guard's.
    server.pids.remove(upstream.pid)
    return server


def dnsproxy(bench, upstream):
    server = servers.Knot(bench)
    server.serve(global_modules=["mod-dnsproxy/peer"], zones={OWN_ZONE: None}, sections={
        "remote": [{"id": "upstream", "address": f"127.0.0.1@{upstream.port}"}],
        "mod-dnsproxy": [{"id": "peer", "remote": "upstream"}]})
    servers.expect(server, "NOERROR")
    return server


ALL = {OURS: ours, "dnsdist": dnsdist, "mod-dnsproxy": dnsproxy}


def fill(guards, seconds):
    """Ask once for each regular name. They will expire in turn, over as many seconds."""
    plan = paced.stream("regular", REGULAR_NAMES, len(REGULAR_NAMES) / seconds, seconds)
    for name, result in paced.run(guards, plan)[0].items():
        if result.share("regular") < 1:
            raise BenchError(f"{name}, with a healthy upstream: {result.text('regular')}")


def beside(texts):
    """One cell from {guard: text}."""
    return "; ".join(text if name == OURS else f"{name} {text}" for name, text in texts.items())
