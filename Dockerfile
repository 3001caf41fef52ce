FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/surefoot && /opt/surefoot/bin/pip install --no-cache-dir ".[server]"

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home surefoot && install --directory --owner surefoot /data
COPY --from=build /opt/surefoot /opt/surefoot
ENV PATH=/opt/surefoot/bin:$PATH
# Off loopback, so every request needs a token.
ENV SUREFOOT_HOST=0.0.0.0 SUREFOOT_PORT=8000 SUREFOOT_DATABASE_URL=/data/surefoot.db SUREFOOT_LOG_FORMAT=json
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=20s --start-period=60s \
    CMD python -c "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['SUREFOOT_PORT'])); c.request('GET', '/readyz'); assert c.getresponse().status == 200"
ENTRYPOINT ["surefoot"]
CMD ["serve"]
