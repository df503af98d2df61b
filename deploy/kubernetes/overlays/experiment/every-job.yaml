apiVersion: batch/v1
kind: Job
metadata: { name: any }
spec:
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: sai
          image: sai
          command: [sai, experiment, /etc/sai/experiment.toml, --dir, /data/experiment]
          env:
            - { name: NUMBA_CACHE_DIR, value: /tmp/numba }
            - { name: HOME, value: /tmp }
          resources:
            requests: { cpu: "2", memory: 3Gi }
            limits: { cpu: "2", memory: 4Gi }
          volumeMounts:
            - { name: settings, mountPath: /etc/sai, readOnly: true }
            - { name: data, mountPath: /data }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - { name: settings, configMap: { name: experiment } }
        - { name: data, persistentVolumeClaim: { claimName: experiment } }
        - { name: scratch, emptyDir: { sizeLimit: 256Mi } }
