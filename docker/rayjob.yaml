# One study on a Ray cluster of its own, for KubeRay 1.6 or later. It has not been run.
# Push the image and name it below. Write Ray's token as auth_token, and the three MLFLOW_TRACKING_
# variables, into secrets.env. Then:
#   kubectl create secret generic precip-tune --from-env-file secrets.env
#   kubectl create configmap records --from-file rain.csv    # up to 1 MiB; mount a volume for more
#   kubectl apply --filename docker/rayjob.yaml
# The workers grow from replicas to maxReplicas while trials wait.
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
          image: &image precip-tune:0.3.0
          securityContext: &unprivileged
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
  rayClusterSpec:
    rayVersion: "2.61.0"
    # KubeRay gives every container the secret's auth_token, and sends it with its own requests.
    authOptions: {mode: token, secretName: precip-tune}
    enableInTreeAutoscaling: true
    autoscalerOptions:
      version: v2
      securityContext: *unprivileged
    headGroupSpec:
      rayStartParams: {num-cpus: "0"} # for the autoscaler: the same as in args
      template:
        spec:
          restartPolicy: Never
          securityContext: *user
          containers:
            - name: head
              image: *image
              command: [/opt/precip-tune/docker/ray-node]
              # The autoscaler runs in a container of its own, in place of Ray's monitor.
              args: [head, --num-cpus=0, --dashboard-host=0.0.0.0, --no-monitor]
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
        rayStartParams: {num-cpus: "2"}
        template:
          spec:
            restartPolicy: Never
            securityContext: *user
            containers:
              - name: worker
                image: *image
                # KubeRay puts the head's address in RAY_ADDRESS.
                command: [bash, -c]
                args: ['exec /opt/precip-tune/docker/ray-node worker "$RAY_ADDRESS" --num-cpus=2']
                resources:
                  limits: {cpu: "2", memory: 3Gi}
                securityContext: *unprivileged
