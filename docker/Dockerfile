# The CPU image. From the project's root: docker build -f docker/Dockerfile -t dabs .
ARG BUILD_IMAGE=rust:1.95-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --root /built

FROM ${RUNTIME_IMAGE}
RUN useradd --uid 10001 --user-group --create-home dabs
COPY --from=build /built/bin/dabs /usr/local/bin/dabs
USER 10001:10001
WORKDIR /home/dabs
ENV DABS_BIND=0.0.0.0:8080
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s CMD ["dabs", "health"]
ENTRYPOINT ["dabs"]
CMD ["serve"]
