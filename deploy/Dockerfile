# From the repository's root:
#   docker build -f deploy/Dockerfile -t sai:cpu .
#   docker build -f deploy/Dockerfile -t sai:worker --target worker .
#   docker build -f deploy/Dockerfile -t sai:cuda --build-arg VARIANT=cuda .
ARG VARIANT=cpu
# Any image with useradd, and a python3 from 3.11 to 3.14 that has venv.
ARG BASE_IMAGE=python:3.11-slim-bookworm

# hadolint ignore=DL3006
FROM ${BASE_IMAGE} AS libraries
ENV PATH=/opt/sai/bin:$PATH
WORKDIR /source
COPY constraints.txt pyproject.toml ./
# torch brings a newer setuptools, whose files must not mix with these.
RUN python3 -m venv /opt/sai && pip uninstall --yes setuptools \
    && python -c "import tomllib; needs = tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies']; \
print(*(need for need in needs if not need.startswith(('torch', 'scipy', 'matplotlib'))), sep='\n')" > for-workers.txt \
    && pip install --no-cache-dir --constraint constraints.txt --requirement for-workers.txt

FROM libraries AS build
COPY . .
RUN pip install --no-cache-dir --no-deps . && NUMBA_CACHE_DIR=/opt/sai/share sai compile --portable

# Without torch, SciPy and matplotlib: every service but the trainer and inference on a GPU, and no comparison of runs.
# hadolint ignore=DL3006
FROM ${BASE_IMAGE} AS worker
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

FROM libraries AS torch
ARG VARIANT
# pip's options for finding the CPU build of torch.
ARG TORCH_SOURCE="--index-url https://download.pytorch.org/whl/cpu"
# PyPI's own torch brings the CUDA libraries. The driver comes from the node.
# hadolint ignore=SC2086,DL3013
RUN case "$VARIANT" in \
      cpu) pip download --no-cache-dir --no-deps --dest wheel $TORCH_SOURCE torch==2.13.0 ;; \
      cuda) pip download --no-cache-dir --no-deps --dest wheel torch==2.13.0 ;; \
      *) echo "VARIANT must be cpu or cuda" >&2; exit 1 ;; \
    esac \
    && pip install --no-cache-dir --constraint constraints.txt --prefix /opt/torch wheel/*.whl scipy matplotlib && rm -r wheel

# One more layer, so a node that has either image fetches little of the other twice.
FROM worker
COPY --from=torch /opt/torch /opt/sai
