apiVersion: v1
kind: Service
metadata: {name: plant}
spec:
  clusterIP: None
  selector: {app: softplant, part: plant}
  ports:
    - {name: opcua, port: 4840}
