# Sourced by .ci/run: starts a throw-away PostgreSQL on loopback, names it in RADIOBENCH_TEST_POSTGRES,
# and stops it when the shell exits. A server that the variable already names is used instead.

radiobench_postgres() {
    local bin port password
    if ! compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null; then
        # Without this, the package would make and start a cluster of its own.
        mkdir -p /etc/postgresql-common/createcluster.d
        echo 'create_main_cluster = false' >/etc/postgresql-common/createcluster.d/radiobench.conf
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends postgresql
    fi
    bin=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)
    port=$(python3 -c 'import socket; s = socket.create_server(("127.0.0.1", 0)); print(s.getsockname()[1])')
    password=$(python3 -c 'import secrets; print(secrets.token_hex(12))')

    postgres_home=$(mktemp -d /tmp/radiobench-postgres.XXXXXX)
    echo "$password" >"$postgres_home/password"
    postgres_as=(env -C "$postgres_home")
    if [ "$(id -u)" = 0 ]; then # PostgreSQL refuses to run as root
        chown -R postgres "$postgres_home"
        postgres_as+=(setpriv --reuid postgres --regid postgres --clear-groups)
    fi
    postgres_ctl=("${postgres_as[@]}" "$bin/pg_ctl" --silent --wait -D data)
    trap '"${postgres_ctl[@]}" stop -m fast; rm -rf "$postgres_home"' EXIT

    "${postgres_as[@]}" "$bin/initdb" -D data -U radiobench --pwfile password -A scram-sha-256 \
        -E UTF8 --no-locale --no-sync >/dev/null
    "${postgres_ctl[@]}" start -l log \
        -o "-c listen_addresses=127.0.0.1 -c port=$port -c unix_socket_directories= -c fsync=off"
    export RADIOBENCH_TEST_POSTGRES="postgresql://radiobench:$password@127.0.0.1:$port/postgres"
}

if [ -z "${RADIOBENCH_TEST_POSTGRES:-}" ]; then
    radiobench_postgres
fi
