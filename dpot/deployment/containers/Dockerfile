# Two images, which hold code only: a small one for the nodes, and then all of dpot.
ARG BASE_IMAGE=python:3.11-slim

# The lists are made in a stage of their own, so that only a changed list installs everything again.
FROM ${BASE_IMAGE} AS requirements
COPY pyproject.toml /
RUN python3 -c "import tomllib; \
print(*sorted(tomllib.load(open('/pyproject.toml', 'rb'))['project']['dependencies']), sep='\n')" \
    > /requirements.txt \
 && grep -E '^(msgpack|numpy|pyzmq)[^a-z-]' /requirements.txt > /node-requirements.txt

FROM ${BASE_IMAGE} AS libraries
COPY --from=requirements /node-requirements.txt /
RUN python3 -m pip install --no-cache-dir --requirement /node-requirements.txt
# Many nodes share a few cores, and a node's arrays are small.
ENV PYTHONUNBUFFERED=1 OPENBLAS_NUM_THREADS=1

FROM libraries AS node
COPY otnode /source/otnode
ENV PYTHONPATH=/source
RUN chmod -R a+rX /source && python3 -m compileall -q /source \
 && printf '#!/bin/sh\nexec python3 -P -m otnode "$@"\n' > /usr/local/bin/otnode \
 && chmod 755 /usr/local/bin/otnode
CMD ["otnode", "--help"]
USER 65532:65532

FROM libraries AS dpot
COPY --from=requirements /requirements.txt /
RUN python3 -m pip install --no-cache-dir --requirement /requirements.txt
CMD ["dpot", "--help"]
COPY . /source
RUN python3 -m pip install --no-cache-dir --no-deps /source
USER 65532:65532
