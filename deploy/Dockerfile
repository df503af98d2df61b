# From the repository's root:
#   docker build -f deploy/Dockerfile -t sai:cpu .
#   docker build -f deploy/Dockerfile -t sai:cuda --build-arg VARIANT=cuda .
ARG VARIANT=cpu

FROM python:3.11-slim-bookworm AS environment
ENV PATH=/opt/sai/bin:$PATH
WORKDIR /source
COPY constraints.txt .
RUN python -m venv /opt/sai

FROM environment AS torch-cpu
RUN pip install --no-cache-dir --no-deps --index-url https://download.pytorch.org/whl/cpu torch==2.13.0

# This wheel brings the CUDA libraries. The driver comes from the node.
FROM environment AS torch-cuda
RUN pip install --no-cache-dir --constraint constraints.txt torch==2.13.0

# hadolint ignore=DL3006
FROM torch-${VARIANT} AS build
WORKDIR /source
COPY . .
RUN pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --no-create-home sai && install -d -o sai -g sai /data
COPY --from=build /opt/sai /opt/sai
# Compiled kernels depend on the processor, so each container compiles its own into /tmp.
ENV PATH=/opt/sai/bin:$PATH HOME=/tmp NUMBA_CACHE_DIR=/tmp/numba NVIDIA_DRIVER_CAPABILITIES=compute,utility
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["sai"]
CMD ["--help"]
