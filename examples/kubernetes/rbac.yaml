# All that `qfirewall kubernetes` needs: to list and watch the pods of every namespace.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: qfirewall
  namespace: kube-system
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: qfirewall
rules:
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: qfirewall
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: qfirewall
subjects:
  - kind: ServiceAccount
    name: qfirewall
    namespace: kube-system
