"""Where a run happens: Ray, restartable workers, Slurm and Kubernetes."""
