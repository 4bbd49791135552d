# A pod in a namespace "tenant-..." may look up only its own namespace's services, and those of
# "default". Give this policy to the cluster's zone alone: a tenant can resolve no other name by it.
kubernetes:
  zone: cluster.local
query-rules:
  - allow [kubernetes/client-namespace] !~ '^tenant-'
  - allow [kubernetes/namespace] == [kubernetes/client-namespace]
  - allow [kubernetes/namespace] == 'default'
  - block true
