# Any image with Python 3.11 or later, venv and useradd will do, such as a mirror's copy of this one.
ARG BASE=python:3.11-slim

FROM ${BASE} AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY service service
COPY clients clients
# The import caches bytecode that a dependency of pydocket rewrites on loading, which the final user could not store.
RUN python -m venv /opt/crosslayer \
    && /opt/crosslayer/bin/pip install --no-cache-dir --constraint constraints.txt . \
    && /opt/crosslayer/bin/python -c "import docket"

FROM ${BASE}
RUN useradd --uid 10001 --create-home crosslayer
COPY --from=build /opt/crosslayer /opt/crosslayer
ENV PATH=/opt/crosslayer/bin:$PATH
USER 10001
WORKDIR /home/crosslayer
# The kernels go to the user's cache, which stays writable: on another kind of processor they are compiled again.
RUN ["python", "-c", "from crosslayer.design.warmup import warm_up; warm_up()"]
EXPOSE 8000
ENTRYPOINT ["crosslayer"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
