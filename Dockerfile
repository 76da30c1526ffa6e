# One image serves every node, the coordinator and the set-up. It holds code only.
ARG BASE_IMAGE=python:3.11-slim

# The list is made in a stage of its own, so that only a changed list installs everything again.
FROM ${BASE_IMAGE} AS requirements
COPY pyproject.toml /
RUN python3 -c "import tomllib; \
print(*sorted(tomllib.load(open('/pyproject.toml', 'rb'))['project']['dependencies']), sep='\n')" \
    > /requirements.txt

FROM ${BASE_IMAGE}
COPY --from=requirements /requirements.txt /
RUN python3 -m pip install --no-cache-dir --requirement /requirements.txt
# Many nodes share a few cores, and a node's arrays are small.
ENV PYTHONUNBUFFERED=1 OPENBLAS_NUM_THREADS=1
CMD ["dpot", "--help"]
COPY . /source
RUN python3 -m pip install --no-cache-dir --no-deps /source
USER 65532:65532
