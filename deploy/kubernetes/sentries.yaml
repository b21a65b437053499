# The validator dials each sentry by name, also while that is not ready.
apiVersion: v1
kind: Service
metadata: {name: sentry}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app: troupe, role: sentry}
  ports:
    - {name: p2p, port: 26656}
    - {name: metrics, port: 26660}
---
# Peers must get in while the chain is stalled, too.
apiVersion: v1
kind: Service
metadata: {name: p2p}
spec:
  type: LoadBalancer
  externalTrafficPolicy: Local
  publishNotReadyAddresses: true
  # An address names one node id, so it leads to one sentry. Copy this for each that is to be dialled.
  selector: {statefulset.kubernetes.io/pod-name: sentry-0}
  ports:
    - {name: p2p, port: 26656}
---
# Clients reach only the sentries that are ready.
apiVersion: v1
kind: Service
metadata: {name: rpc}
spec:
  selector: {app: troupe, role: sentry}
  ports:
    - {name: rpc, port: 26657}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: sentry}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: troupe, role: sentry}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: sentry}
spec:
  serviceName: sentry
  replicas: 2
  podManagementPolicy: Parallel
  volumeClaimTemplates:
    - metadata: {name: home}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 200Gi}
  selector:
    matchLabels: {app: troupe, role: sentry}
  template:
    metadata:
      labels: {app: troupe, role: sentry}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "26660"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 120
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: troupe, role: sentry}
      containers:
        - name: troupe
          image: troupe
          args: [start, --, appd, start]
          envFrom:
            - configMapRef: {name: common}
            - configMapRef: {name: sentry}
          env:
            - name: CMT_MONIKER
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: CMT_NODE_KEY_FILE
              value: /etc/troupe/keys/$(CMT_MONIKER).json
          ports:
            - {name: p2p, containerPort: 26656}
            - {name: rpc, containerPort: 26657}
            - {name: metrics, containerPort: 26660}
          startupProbe:
            httpGet: {path: /health, port: rpc}
            periodSeconds: 5
            failureThreshold: 360
          # Never /ready: a halted network must not restart its nodes.
          livenessProbe:
            httpGet: {path: /health, port: rpc}
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /ready, port: rpc}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "2", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: home, mountPath: /var/lib/troupe}
            - {name: genesis, mountPath: /etc/troupe/chain, readOnly: true}
            - {name: keys, mountPath: /etc/troupe/keys, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: genesis
          configMap: {name: genesis}
        - name: keys
          secret: {secretName: sentry-keys, defaultMode: 288} # 0440
        - name: tmp
          emptyDir: {}
