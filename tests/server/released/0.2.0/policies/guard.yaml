# SPDX-License-Identifier: GPL-3.0-or-later
upstream:
  upstream-ips: [127.0.0.1@@ORIGIN_PORT@]
  zones: [example.org]
  ratelimit: 1000000000
  retries: 2
  timeout-ms: 2000
  minimum-cache-ttl: 30
  maximum-cache-ttl: 36000
  negative-cache-ttl: 30
  cache-size: 1
  serve-stale: on
  ecs-fallback: off
  deprecate-any-requests: on
  attack-mitigation: {enabled: on, only-when-upstream-unhealthy: on}
  pools:
    office: [127.0.0.1@@ORIGIN_PORT@]
    spare: {upstream-ips: [127.0.0.1@@ORIGIN_PORT@], ratelimit: 100}
  name: released
query-rules:
  - route office under(name, 'office.example')
  - route spare under(name, 'spare.example')
