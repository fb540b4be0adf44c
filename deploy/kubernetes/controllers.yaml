apiVersion: apps/v1
kind: Deployment
metadata: {name: softplant-controllers}
spec:
  replicas: 1
  selector:
    matchLabels: {app: softplant, part: controllers}
  template:
    metadata:
      labels: {app: softplant, part: controllers}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: controller-dryer
          image: softplant:local
          args: [control, site, --unit, Dryer, --endpoint, "opc.tcp://plant:4840",
                 --security, /pki, --wait, inf,
                 --metrics-host, 0.0.0.0, --metrics-port, "9841", --log-format, json]
          ports: [{name: metrics-1, containerPort: 9841}]
          startupProbe: {httpGet: {path: /healthz, port: 9841}, periodSeconds: 2, failureThreshold: 90}
          livenessProbe: {httpGet: {path: /healthz, port: 9841}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: 9841}, timeoutSeconds: 5}
          resources: &resources {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 1Gi}}
          securityContext: &confined
            {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          volumeMounts: &mounts
            - {name: keys, mountPath: /pki/own, readOnly: true}
            - {name: tmp, mountPath: /tmp}
        - name: controller-purification
          image: softplant:local
          args: [control, site, --unit, Purification, --endpoint, "opc.tcp://plant:4840",
                 --security, /pki, --wait, inf,
                 --metrics-host, 0.0.0.0, --metrics-port, "9842", --log-format, json]
          ports: [{name: metrics-2, containerPort: 9842}]
          startupProbe: {httpGet: {path: /healthz, port: 9842}, periodSeconds: 2, failureThreshold: 90}
          livenessProbe: {httpGet: {path: /healthz, port: 9842}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: 9842}, timeoutSeconds: 5}
          resources: *resources
          securityContext: *confined
          volumeMounts: *mounts
        - name: controller-tablet-line
          image: softplant:local
          args: [control, site, --unit, TabletLine, --endpoint, "opc.tcp://plant:4840",
                 --security, /pki, --wait, inf,
                 --metrics-host, 0.0.0.0, --metrics-port, "9843", --log-format, json]
          ports: [{name: metrics-3, containerPort: 9843}]
          startupProbe: {httpGet: {path: /healthz, port: 9843}, periodSeconds: 2, failureThreshold: 90}
          livenessProbe: {httpGet: {path: /healthz, port: 9843}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: 9843}, timeoutSeconds: 5}
          resources: *resources
          securityContext: *confined
          volumeMounts: *mounts
        - name: controller-lyo
          image: softplant:local
          args: [control, site, --unit, Lyo, --endpoint, "opc.tcp://plant:4840",
                 --security, /pki, --wait, inf,
                 --metrics-host, 0.0.0.0, --metrics-port, "9844", --log-format, json]
          ports: [{name: metrics-4, containerPort: 9844}]
          startupProbe: {httpGet: {path: /healthz, port: 9844}, periodSeconds: 2, failureThreshold: 90}
          livenessProbe: {httpGet: {path: /healthz, port: 9844}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: 9844}, timeoutSeconds: 5}
          resources: *resources
          securityContext: *confined
          volumeMounts: *mounts
        - name: controller-strip-film
          image: softplant:local
          args: [control, site, --unit, StripFilm, --endpoint, "opc.tcp://plant:4840",
                 --security, /pki, --wait, inf,
                 --metrics-host, 0.0.0.0, --metrics-port, "9845", --log-format, json]
          ports: [{name: metrics-5, containerPort: 9845}]
          startupProbe: {httpGet: {path: /healthz, port: 9845}, periodSeconds: 2, failureThreshold: 90}
          livenessProbe: {httpGet: {path: /healthz, port: 9845}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: 9845}, timeoutSeconds: 5}
          resources: *resources
          securityContext: *confined
          volumeMounts: *mounts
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
