# SPDX-License-Identifier: GPL-3.0-or-later
ecs: off
deny-sources-file:
  - ../lists/plain.txt
  - ../lists/spamhaus.txt
  - ../lists/spamhaus.jsonl
  - ../lists/ipsum.txt
  - ../lists/dshield.txt
  - ../lists/start-end.txt
  - ../lists/aws.json
  - ../lists/google.json
  - ../lists/array.json
  - ../lists/windows.txt
  - ../lists/utf-16.txt
