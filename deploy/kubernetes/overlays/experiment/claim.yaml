# All pods share it, so its storage must honour file locks. On a single node, ReadWriteOnce will do.
apiVersion: v1
kind: PersistentVolumeClaim
metadata: { name: experiment }
spec: { accessModes: [ReadWriteMany], resources: { requests: { storage: 20Gi } } }
