# SPDX-License-Identifier: GPL-3.0-or-later
"""Server CPU per query under dnsperf, against knotd alone and the peers."""

from statistics import median, quantiles

from suite import Row, chart, dnsperf, interleave, policy, ratios, servers

NEEDS = ["geoip", "two cores", "knotd", "knotc", "dnsperf", "dnsdist"]

QUERYACL_MOST = 4000
SIZES = [10, 1000, policy.PREFIXES]
QUERYACL_SIZES = [10, 100, 1000, 2000, QUERYACL_MOST]


def noise(twins):
    """How far from 1 the median ratio of two equal servers may lie, with 95% confidence."""
    low, middle, high = quantiles(twins, method="inclusive")
    return abs(middle - 1) + 1.58 * (high - low) / len(twins)**0.5


def measure(bench):
    sizes = SIZES if bench.chart else SIZES[-1:]
    setups = {"alone": servers.alone(bench), "twin": servers.alone(bench)}
    for size in sizes:
        setups["full", size] = servers.firewalled(bench, policy.full(bench, size))
        setups["dnsdist", size] = servers.dnsdist_full(bench, size)
    for size in QUERYACL_SIZES if bench.chart else [QUERYACL_MOST]:
        setups["queryacl", size] = servers.queryacl(bench, size)
    probes = {name: dnsperf.probe(bench, server) for name, server in setups.items()}

    refusing = servers.firewalled(bench, {**policy.full(bench), "deny-sources": ["127.0.0.1"]})
    probes["refusing"] = dnsperf.probe(bench, refusing, refused=1)
    refusing.wait_log("reason=ip-denied client=127.0.0.1 ")
    return interleave(probes, 3 if bench.quick else 15)


def draw(path, samples):
    names = {"full": "mod-qfirewall", "dnsdist": "dnsdist in front", "queryacl": "mod-queryacl"}
    series = {name: {} for name in names.values()}
    for key, values in samples.items():
        if isinstance(key, tuple):
            series[names[key[0]]][key[1]] = median(values)
    path.write_text(chart.render(series, median(samples["alone"])))


def run(bench):
    samples = measure(bench)
    if bench.chart:
        draw(bench.chart, samples)
    full = "full", policy.PREFIXES

    def compare(one, other):
        ratio = median(ratios(samples[one], samples[other]))
        return ratio, (f"{ratio:.2f}x ({median(samples[one]):.2f} µs against "
                       f"{median(samples[other]):.2f} µs)")

    margin = noise(ratios(samples["twin"], samples["alone"]))
    ratio, text = compare(full, "alone")
    yield Row("knotd's CPU per query with the full policy, against knotd alone", text,
              "within 3%, or inside the noise", ratio - 1 <= max(0.03, margin))
    repeats = samples["alone"] + samples["twin"]
    yield Row("The noise: knotd alone against knotd alone",
              f"±{margin:.1%} (single runs: {min(repeats):.2f} to {max(repeats):.2f} µs)")
    ratio, text = compare(("dnsdist", policy.PREFIXES), full)
    yield Row("dnsdist in front (same rules less countries, both processes), against the full "
              "policy", text, "at least 2x", ratio >= 2)
    ratio, text = compare(("queryacl", QUERYACL_MOST), full)
    yield Row(f"mod-queryacl with {QUERYACL_MOST:,} networks, against the full policy", text,
              "at least 3x", ratio >= 3)
    ratio, text = compare("refusing", full)
    yield Row("A flood that is all refused, logging on, against answering", text, "at most 1x",
              ratio <= 1)
