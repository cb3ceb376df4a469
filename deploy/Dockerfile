# From the repository's root: docker build -f deploy/Dockerfile -t loadcast:0.1.0 .

# Both stages are Debian 12, so that the binary finds the C library that it was linked against.
FROM rust:1.95-slim-bookworm AS build
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    CARGO_PROFILE_RELEASE_STRIP=symbols cargo build --release --locked --bin loadcast \
    && cp target/release/loadcast /loadcast \
    && mkdir /state

# The C library and CA certificates, with no shell and no package manager.
FROM gcr.io/distroless/cc-debian12:nonroot
COPY --from=build /loadcast /usr/local/bin/loadcast
# A new volume takes its owner from this folder.
COPY --from=build --chown=65532:65532 /state /var/lib/loadcast
# A number, so that Kubernetes can tell that it is not root.
USER 65532:65532
EXPOSE 21937
ENTRYPOINT ["/usr/local/bin/loadcast"]
CMD ["run", "--config=/etc/loadcast/loadcast.yaml", "--listen=:21937", "--state-dir=/var/lib/loadcast"]
