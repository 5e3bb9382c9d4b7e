# Stands in for the image postgres:17 where no registry can be reached, with Debian's PostgreSQL.
FROM localhost/base
RUN apt-get update && apt-get install --yes --no-install-recommends postgresql \
    && ln -s /usr/lib/postgresql/*/bin/initdb /usr/lib/postgresql/*/bin/postgres /usr/bin/ \
    && install --directory --owner postgres --mode 700 /var/lib/postgresql/data
USER postgres
ENV PGDATA=/var/lib/postgresql/data
CMD ["bash", "-ec", "\
    if [ ! -f $PGDATA/PG_VERSION ]; then \
        initdb --username $POSTGRES_USER --pwfile <(echo $POSTGRES_PASSWORD) --encoding UTF8; \
        echo 'host all all all scram-sha-256' >>$PGDATA/pg_hba.conf; \
        echo \"CREATE DATABASE $POSTGRES_DB\" | postgres --single postgres; \
    fi; exec postgres -c listen_addresses='*'"]
