# One study on a Ray cluster of its own, for KubeRay 1.6 or later. See docs/cluster.md.
# Push the image and name it below, and create the secret `precip-tune` and the config map `records`.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: precip-tune
  annotations:
    ray.io/overwrite-container-cmd: "true" # the nodes start through our script
spec:
  # With --resume, a retry goes on where the last attempt ended.
  entrypoint: precip-tune tune /records/rain.csv --name my-gauge --trials 500 --resume
  backoffLimit: 2
  shutdownAfterJobFinishes: true
  submitterPodTemplate:
    spec:
      restartPolicy: Never
      securityContext: &user
        runAsNonRoot: true
        runAsUser: 1000
      containers:
        - name: submitter
          image: &image precip-tune:0.1.0
          env: &token
            - name: RAY_AUTH_MODE
              value: token
            - name: RAY_AUTH_TOKEN
              valueFrom:
                secretKeyRef: {name: precip-tune, key: RAY_AUTH_TOKEN}
          securityContext: &unprivileged
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
  rayClusterSpec:
    rayVersion: "2.61.0"
    headGroupSpec:
      rayStartParams: {}
      template:
        spec:
          securityContext: *user
          containers:
            - name: head
              image: *image
              command: [/opt/precip-tune/docker/ray-node]
              args: [head, --num-cpus=0, --dashboard-host=0.0.0.0]
              env: *token
              envFrom:
                - secretRef: {name: precip-tune} # MLFLOW_TRACKING_URI, _USERNAME and _PASSWORD
              ports:
                - {name: gcs-server, containerPort: 6379}
                - {name: dashboard, containerPort: 8265}
              resources:
                limits: {cpu: "2", memory: 4Gi}
              securityContext: *unprivileged
              volumeMounts:
                - {name: records, mountPath: /records, readOnly: true}
          volumes:
            - name: records
              configMap: {name: records}
    workerGroupSpecs:
      - groupName: workers
        replicas: 2
        minReplicas: 1
        maxReplicas: 16
        rayStartParams: {}
        template:
          spec:
            securityContext: *user
            containers:
              - name: worker
                image: *image
                # KubeRay puts the head's address in RAY_ADDRESS.
                command: [bash, -c]
                args: ['exec /opt/precip-tune/docker/ray-node worker "$RAY_ADDRESS" --num-cpus=2']
                env: *token
                resources:
                  limits: {cpu: "2", memory: 3Gi}
                securityContext: *unprivileged
