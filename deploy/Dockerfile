# From the repository's root: docker build -f deploy/Dockerfile -t troupe .
FROM rust:1-bookworm AS build
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry --mount=type=cache,target=/source/target \
    cargo build --locked --release -p troupe-node --bin troupe && cp target/release/troupe /troupe

FROM debian:bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --home-dir /var/lib/troupe --shell /usr/sbin/nologin troupe \
    && install -d -o troupe -g troupe -m 0700 /var/lib/troupe
COPY --from=build /troupe /usr/local/bin/troupe
USER 10001:10001
ENV CMTHOME=/var/lib/troupe
WORKDIR /var/lib/troupe
VOLUME /var/lib/troupe
# Peers, the RPC, the metrics
EXPOSE 26656 26657 26660
HEALTHCHECK --start-period=5m CMD ["curl", "-fsS", "http://127.0.0.1:26657/health"]
ENTRYPOINT ["troupe"]
CMD ["start"]
