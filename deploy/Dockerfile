# Build from the repository's root: docker build -f deploy/Dockerfile -t softplant:local .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY plant_sim plant_sim
COPY controllers controllers
COPY opcua_nodes opcua_nodes
COPY runtime runtime
RUN python -m venv /opt/softplant \
    && /opt/softplant/bin/pip install --no-cache-dir -c constraints.txt ".[modbus]"

FROM python:3.11-slim-bookworm
# A new volume takes the owner of the folder that it covers.
RUN useradd --uid 10001 --user-group --no-create-home softplant \
    && install -d -o softplant -g softplant -m 0700 /pki /data
COPY --from=build /opt/softplant /opt/softplant
ENV PATH=/opt/softplant/bin:$PATH PYTHONUNBUFFERED=1 MPLCONFIGDIR=/tmp/matplotlib
USER 10001:10001
WORKDIR /data
EXPOSE 4840 9840
ENTRYPOINT ["softplant"]
CMD ["--help"]
