# An image for every node of a cluster. Build it from the top of the repository:
#
#   docker build -f cluster/Dockerfile --build-arg PACKAGES="numba pandas" -t islands .

FROM python:3.12-slim

# KubeRay's health probes call wget. tini collects the orphans of external programs.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends tini wget \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md /src/
COPY algorithms /src/algorithms
COPY cluster /src/cluster
COPY islands /src/islands
COPY problems /src/problems

# What the objective needs, as arguments for pip.
ARG PACKAGES=""
# KubeRay submits jobs to, and probes, servers that come with Ray's "default" extra.
RUN pip install --no-cache-dir /src "ray[default]" $PACKAGES

RUN useradd --create-home --uid 1000 islands
USER 1000
WORKDIR /home/islands
ENV RAY_USAGE_STATS_ENABLED=0

ENTRYPOINT ["tini", "--"]
CMD ["islands", "--help"]
