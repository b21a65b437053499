# The validator talks only to its sentries and the cluster's DNS, and only Prometheus talks to it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: validator}
spec:
  podSelector:
    matchLabels: {app: troupe, role: validator}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports:
        - {port: 26660}
  egress:
    - to:
        - podSelector:
            matchLabels: {app: troupe, role: sentry}
      ports:
        - {port: 26656}
    - to:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: kube-system}
      ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
