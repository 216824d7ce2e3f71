FROM python:3.13-slim
ENV DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_UI_STATIC_DIRECTORY=/tmp/prefect-ui \
    PYTENSOR_FLAGS=cxx=
WORKDIR /opt/sealpop
COPY pyproject.toml README.md LICENSE ./
COPY infra infra
COPY sealpop sealpop
COPY catalog catalog
COPY flows flows
RUN pip install --no-cache-dir -c infra/constraints.txt ".[dask]" \
    && useradd --create-home --uid 1000 sealpop
USER sealpop
WORKDIR /home/sealpop
CMD ["sealpop", "--help"]
