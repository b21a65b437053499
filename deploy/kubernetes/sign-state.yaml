# Run once, by hand, to put the sign state on the validator's volume. It is no part of the kustomization:
# if the volume is lost, an old state must not come back by itself.
apiVersion: batch/v1
kind: Job
metadata: {name: sign-state, namespace: troupe}
spec:
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: copy
          image: debian:bookworm-slim
          command:
            - sh
            - -ec
            - |
              test ! -e /home/data/priv_validator_state.json
              install -D -m 0600 /state/priv_validator_state.json /home/data/priv_validator_state.json
              sync
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: home, mountPath: /home}
            - {name: state, mountPath: /state, readOnly: true}
      volumes:
        - name: home
          persistentVolumeClaim: {claimName: validator}
        - name: state
          secret: {secretName: sign-state}
