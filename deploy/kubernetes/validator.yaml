# Two pods with this key would sign twice. A StatefulSet starts no pod until the last is known to be gone,
# and every replica would need this one volume, which only one pod can have.
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: validator}
spec:
  accessModes: [ReadWriteOncePod]
  resources:
    requests: {storage: 200Gi}
---
apiVersion: v1
kind: Service
metadata: {name: validator}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {app: troupe, role: validator}
  ports:
    - {name: metrics, port: 26660}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {name: validator}
spec:
  serviceName: validator
  replicas: 1
  # A new version starts when you delete the pod, and not before.
  updateStrategy: {type: OnDelete}
  selector:
    matchLabels: {app: troupe, role: validator}
  template:
    metadata:
      labels: {app: troupe, role: validator}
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
      containers:
        - name: troupe
          image: troupe
          args: [start, --, appd, start]
          envFrom:
            - configMapRef: {name: common}
            - configMapRef: {name: validator}
          env:
            - name: CMT_MONIKER
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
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
        - name: home
          persistentVolumeClaim: {claimName: validator}
        - name: genesis
          configMap: {name: genesis}
        - name: keys
          secret: {secretName: validator-keys, defaultMode: 288} # 0440
        - name: tmp
          emptyDir: {}
