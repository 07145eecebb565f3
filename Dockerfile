# Two targets: `service` (the default) and `agent`. Neither runs as root.
FROM python:3.11.13-slim-bookworm AS base
ENV PATH=/opt/pitwatch/bin:$PATH PYTHONUNBUFFERED=1 PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
RUN useradd --system --uid 10001 pitwatch && install -d -o pitwatch /data

FROM base AS wheels
WORKDIR /src
COPY . .
RUN python -m venv /opt/build
RUN /opt/build/bin/pip install --require-hashes --no-deps -r requirements/build.txt
RUN /opt/build/bin/pip wheel --no-deps --no-build-isolation --wheel-dir /opt/wheels . ./edge

FROM wheels AS agent-build
RUN python -m venv /opt/pitwatch
RUN /opt/pitwatch/bin/pip install --require-hashes --no-deps -r requirements/edge.txt
RUN /opt/pitwatch/bin/pip install --no-deps /opt/wheels/pitwatch_edge-*.whl

FROM wheels AS service-build
RUN python -m venv /opt/pitwatch
RUN /opt/pitwatch/bin/pip install --require-hashes --no-deps -r requirements/run.txt
RUN /opt/pitwatch/bin/pip install --no-deps /opt/wheels/pitwatch-*.whl

FROM base AS agent
COPY --from=agent-build /opt/pitwatch /opt/pitwatch
USER 10001
ENV PITWATCH_OUTBOX=/data
VOLUME /data
HEALTHCHECK --interval=60s CMD ["pitwatch-edge", "status", "/config/agent.toml"]
ENTRYPOINT ["pitwatch-edge"]
CMD ["run", "/config/agent.toml"]

FROM base AS service
COPY --from=service-build /opt/pitwatch /opt/pitwatch
COPY deploy/ready.py /opt/pitwatch/
USER 10001
ENV PITWATCH_DATA=/data PITWATCH_LOG_FORMAT=json
VOLUME /data
EXPOSE 8080
HEALTHCHECK --start-period=120s CMD ["python", "/opt/pitwatch/ready.py"]
ENTRYPOINT ["pitwatch"]
CMD ["serve"]
