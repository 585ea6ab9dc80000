FROM python:3.11-slim AS build
WORKDIR /source
RUN python -m venv /opt/peakbridge
COPY requirements.txt ./
RUN /opt/peakbridge/bin/pip install --no-cache-dir --require-hashes --requirement requirements.txt
COPY pyproject.toml README.md LICENSE ./
COPY core core
COPY services services
COPY migrations migrations
RUN /opt/peakbridge/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim
RUN useradd --create-home --uid 10001 peakbridge && install -d -o peakbridge /data
COPY --from=build /opt/peakbridge /opt/peakbridge
ENV PATH=/opt/peakbridge/bin:$PATH PYTHONUNBUFFERED=1 PEAKBRIDGE_DATA_DIR=/data
# The database of embedded mode. A new volume takes its owner from the image.
VOLUME /data
USER 10001
WORKDIR /home/peakbridge
EXPOSE 8000
ENTRYPOINT ["peakbridge"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
