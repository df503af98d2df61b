# From the repository's root:
#   docker build -f deploy/Dockerfile -t sai:cpu .
#   docker build -f deploy/Dockerfile -t sai:cuda --build-arg VARIANT=cuda .
ARG VARIANT=cpu
# Any image with useradd, and a python3 from 3.11 to 3.14 that has venv.
ARG BASE_IMAGE=python:3.11-slim-bookworm

# hadolint ignore=DL3006
FROM ${BASE_IMAGE} AS build
ARG VARIANT
# pip's options for finding the CPU build of torch.
ARG TORCH_SOURCE="--index-url https://download.pytorch.org/whl/cpu"
ENV PATH=/opt/sai/bin:$PATH
WORKDIR /source
COPY constraints.txt .
# PyPI's own torch brings the CUDA libraries. The driver comes from the node.
# hadolint ignore=SC2086,DL3013
RUN python3 -m venv /opt/sai && case "$VARIANT" in \
      cpu) pip install --no-cache-dir --no-deps $TORCH_SOURCE torch==2.13.0 ;; \
      cuda) pip install --no-cache-dir --constraint constraints.txt torch==2.13.0 ;; \
      *) echo "VARIANT must be cpu or cuda" >&2; exit 1 ;; \
    esac
COPY . .
RUN pip install --no-cache-dir --constraint constraints.txt . \
    && NUMBA_CACHE_DIR=/opt/sai/share sai compile --portable

# hadolint ignore=DL3006
FROM ${BASE_IMAGE}
RUN useradd --uid 10001 --no-create-home sai && install -d -o sai -g sai /data
COPY --from=build /opt/sai /opt/sai
# The kernels serve any x86-64 node with AVX2. On another, a container compiles its own into /tmp.
# GKE mounts the driver's libraries in /usr/local/nvidia.
ENV PATH=/opt/sai/bin:$PATH HOME=/tmp NUMBA_CACHE_DIR=/tmp/numba NVIDIA_DRIVER_CAPABILITIES=compute,utility \
    LD_LIBRARY_PATH=/usr/local/nvidia/lib64
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["sai"]
CMD ["--help"]
