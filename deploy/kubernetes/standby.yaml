apiVersion: apps/v1
kind: Deployment
metadata: {name: softplant-standby}
spec:
  replicas: 1
  selector:
    matchLabels: {app: softplant, part: standby}
  template:
    metadata:
      labels: {app: softplant, part: standby}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: standby-dryer
          image: softplant:local
          args: [control, site, --unit, Dryer, --standby, --endpoint, "opc.tcp://plant:4840",
                 --security, /pki, --wait, inf,
                 --metrics-host, 0.0.0.0, --metrics-port, "9841", --log-format, json]
          ports: [{name: metrics-1, containerPort: 9841}]
          startupProbe: {httpGet: {path: /healthz, port: 9841}, periodSeconds: 2, failureThreshold: 90}
          livenessProbe: {httpGet: {path: /healthz, port: 9841}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: 9841}, timeoutSeconds: 5}
          resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 1Gi}}
          securityContext:
            {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts:
            - {name: keys, mountPath: /pki/own, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {}}
        - name: keys
          secret:
            secretName: softplant-keys
            defaultMode: 288  # 0440
            items:
              - {key: client.pem, path: client.pem}
              - {key: client.der, path: client.der}
              - {key: server.der, path: server.der}
