# Runs /data/run.toml on a Ray cluster that KubeRay (1.6 or later) creates and then deletes.
# Set the image, and put the run file and its code on a volume claim named islands-data.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: islands
spec:
  entrypoint: islands run /data/run.toml --out /data/results --resume --width auto
  # Each retry gets a new cluster, and resumes from the log on the volume.
  backoffLimit: 3
  shutdownAfterJobFinishes: true
  ttlSecondsAfterFinished: 60
  rayClusterSpec:
    # The version of Ray in the image.
    rayVersion: "2.61.0"
    # KubeRay makes a token, keeps it in a Secret and gives it to every Ray container.
    authOptions:
      mode: token
    headGroupSpec:
      # The head coordinates and writes the log. It evaluates nothing.
      rayStartParams:
        num-cpus: "0"
      template:
        spec:
          securityContext:
            fsGroup: 1000
          containers:
            - name: head
              image: &image registry.example.com/islands:latest
              resources:
                requests: &head-size
                  cpu: "2"
                  memory: 8Gi
                limits: *head-size
              volumeMounts:
                - name: data
                  mountPath: /data
          volumes:
            - name: data
              persistentVolumeClaim:
                claimName: islands-data
    workerGroupSpecs:
      # Workers need no volume: the code is sent to them.
      - groupName: workers
        replicas: 4
        minReplicas: 1
        maxReplicas: 64
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: *image
                resources:
                  requests: &worker-size
                    cpu: "8"
                    memory: 16Gi
                  limits: *worker-size
