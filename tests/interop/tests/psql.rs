//! The `psql` index, in a PostgreSQL of the test's own.

use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;
use std::{fs, process};

use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, Issuer, KeyPair};
use serde_json::json;
use tempfile::TempDir;
use troupe_harness::{Home, PATIENCE, Process, free_port, wait_until};
use troupe_interop::{hurry, troupe, witness};

const NOBODY: u32 = 65534;

/// A cluster that listens on a socket in its directory, and with TLS on a loopback port.
struct Cluster {
    dir: TempDir,
    programs: PathBuf,
    is_root: bool,
    port: u16,
}

impl Cluster {
    fn create() -> Self {
        let versions = fs::read_dir("/usr/lib/postgresql").expect("install Debian's postgresql package");
        let programs = versions.flatten().map(|version| version.path().join("bin"));
        let programs = programs.filter(|bin| bin.join("initdb").exists()).max().expect("a PostgreSQL server");
        let dir = TempDir::with_prefix("troupe-psql-").expect("a directory");
        fs::set_permissions(&dir, fs::Permissions::from_mode(0o700)).expect("a private directory");
        // PostgreSQL does not run as root.
        let is_root = dir.path().metadata().expect("its owner").uid() == 0;
        if is_root {
            chown(&dir, Some(NOBODY), Some(NOBODY)).expect("hand the directory over");
        }
        let cluster = Self { dir, programs, is_root, port: free_port() };
        let flags = ["-D", "data", "-U", "troupe", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"];
        let mut init = Process::spawn("initdb", cluster.command("initdb").args(flags));
        assert!(init.wait_for_exit(PATIENCE).success());
        cluster.certify("server", "localhost", false);
        cluster
    }

    fn write(&self, name: &str, text: &str) -> String {
        let path = self.dir.path().join("data").join(name);
        fs::write(&path, text).expect("write it");
        fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).expect("keep it private");
        chown(&path, self.is_root.then_some(NOBODY), None).expect("hand it over");
        path.display().to_string()
    }

    /// Writes `FILE.crt` and `FILE.key`, and gives the file of the root that vouches for them.
    fn certify(&self, file: &str, name: &str, is_own_root: bool) -> String {
        let subject = |name: &str, is_root| {
            let mut params = CertificateParams::new([name.to_owned()]).expect("a name");
            params.distinguished_name.push(DnType::CommonName, name);
            params.is_ca = if is_root { IsCa::Ca(BasicConstraints::Unconstrained) } else { IsCa::NoCa };
            (params, KeyPair::generate().expect("a key"))
        };
        let (params, key) = subject(if is_own_root { name } else { "root" }, true);
        let root = params.self_signed(&key).expect("a root").pem();
        let (certificate, key) = if is_own_root {
            (root.clone(), key)
        } else {
            let (own, own_key) = subject(name, false);
            (own.signed_by(&own_key, &Issuer::new(params, key)).expect("a certificate").pem(), own_key)
        };
        self.write(&format!("{file}.crt"), &certificate);
        self.write(&format!("{file}.key"), &key.serialize_pem());
        self.write(&format!("{file}-root.crt"), &root)
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(self.programs.join(program));
        command.current_dir(&self.dir).env_clear();
        if self.is_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    fn start(&self) -> Process {
        let mut command = self.command("postgres");
        command.args(["-D", "data", "-F", "-l", "-h", "127.0.0.1", "-p", &self.port.to_string()]);
        command.arg("-k").arg(self.dir.path());
        let mut server = Process::spawn("postgres", &mut command);
        server.wait_for_log("ready to accept connections");
        server
    }

    fn stop(&self, mut server: Process) {
        let stop = self.command("pg_ctl").args(["-D", "data", "-m", "fast", "-W", "-s", "stop"]).status();
        assert!(stop.expect("pg_ctl").success() && server.wait_for_exit(PATIENCE).success());
    }

    fn address(&self, database: &str) -> String {
        format!("host={} port={} user=troupe dbname={database}", self.dir.path().display(), self.port)
    }

    fn try_ask(&self, database: &str, sql: &str) -> process::Output {
        let flags = ["-XAtq", "-v", "ON_ERROR_STOP=1", "-d", &self.address(database), "-c", sql];
        self.command("psql").env("PGCLIENTENCODING", "UTF8").args(flags).output().expect("psql")
    }

    fn ask(&self, database: &str, sql: &str) -> String {
        let output = self.try_ask(database, sql);
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8_lossy(&output.stdout).trim().into()
    }

    fn wait_for_height(&self, height: u64) {
        let sql = format!("select max(height) >= {height} from blocks");
        wait_until(&sql, PATIENCE, || self.try_ask("postgres", &sql).stdout == b"t\n");
    }
}

fn cometbft_schema() -> String {
    let mut go = Command::new("go");
    go.args(["-C", "witness", "list", "-m", "-f", "{{.Dir}}", "github.com/cometbft/cometbft"]);
    let module = String::from_utf8(go.output().expect("go").stdout).expect("a path");
    fs::read_to_string(format!("{}/state/indexer/sink/psql/schema.sql", module.trim())).expect("the schema")
}

#[test]
fn the_index_has_no_gaps_after_an_outage_and_has_cometbfts_layout() {
    let (cluster, home) = (Cluster::create(), Home::init(troupe()));
    let server = cluster.start();
    hurry(home.set("proxy_app", "kvstore").set("tx_index.indexer", "psql"));
    let url = format!("postgresql://troupe@127.0.0.1:{}/postgres?sslmode=require", cluster.port);
    let mut node = home.set("tx_index.psql-conn", url).start();
    node.wait_for_height(1);
    cluster.wait_for_height(node.rpc.commit_tx(b"it's=\"quoted\"; -- \0"));
    let refusal = node.rpc.try_call("tx_search", json!({"query": "tx.height>0"})).expect_err("a refusal");
    assert!(refusal.to_string().contains("the TxIndexer.Search method is not supported"), "{refusal}");
    cluster.ask("postgres", "create index by_value on attributes (value)");

    cluster.stop(server);
    let long: String = (0..4000_u64).map(|n| n.wrapping_mul(0x9E37_79B9_7F4A_7C15).to_string()).collect();
    let height = node.rpc.commit_tx(format!("long={long}").as_bytes());
    node.wait_for_height(height + 5);
    let server = cluster.start();
    cluster.wait_for_height(node.rpc.commit_tx(b"after=wards"));
    assert!(node.process.terminate().success());
    assert_eq!(cluster.ask("postgres", "select count(*) = max(height) from blocks"), "t");
    let keys =
        "select string_agg(left(value, 16), ' ' order by height, value) from tx_events where key = 'key'";
    let expected = format!("\"quoted\"; -- \u{FFFD} it's {} long after wards", &long[..16]);
    assert_eq!(cluster.ask("postgres", keys), expected);

    cluster.ask("postgres", "create database theirs");
    cluster.ask("theirs", &cometbft_schema());
    let columns = "select table_name, column_name, data_type, is_nullable from information_schema.columns \
                   where table_schema = 'public' order by table_name, ordinal_position";
    assert_eq!(cluster.ask("postgres", columns), cluster.ask("theirs", columns));
    home.set("tx_index.psql-conn", cluster.address("theirs"));
    for _ in 0..2 {
        assert!(
            Process::spawn("reindex", &mut home.command("reindex-event")).wait_for_exit(PATIENCE).success()
        );
        assert_eq!(cluster.ask("theirs", keys), expected);
    }

    // CometBFT writes the same rows for the same transaction.
    cluster.ask("postgres", "create database peer");
    cluster.ask("peer", &cometbft_schema());
    let peer = Home::init(witness());
    hurry(peer.set("proxy_app", "kvstore").set("tx_index.indexer", "psql"));
    let mut peer_node = peer.set("tx_index.psql-conn", cluster.address("peer") + " sslmode=disable").start();
    peer_node.wait_for_height(1);
    peer_node.rpc.commit_tx(b"after=wards");
    let rows = "select type, key, composite_key, case when key != 'height' then value end from event_attributes \
                where tx_id = (select max(rowid) from tx_results) order by 1, 2, 4";
    wait_until("CometBFT's rows", PATIENCE, || !cluster.ask("peer", rows).is_empty());
    assert_eq!(cluster.ask("postgres", rows), cluster.ask("peer", rows));
    peer_node.process.kill();
    cluster.stop(server);
}

#[test]
fn certificates_are_verified_and_the_password_and_schema_are_used() {
    let (cluster, home) = (Cluster::create(), Home::init(troupe()));
    let (root, clients) =
        (cluster.certify("server", "localhost", false), cluster.certify("client", "holder", false));
    cluster.write("postgresql.auto.conf", &format!("ssl_ca_file = '{clients}'"));
    let rules = "local all all trust\nhostssl all holder 127.0.0.1/32 cert\nhostssl all all 127.0.0.1/32 scram-sha-256";
    cluster.write("pg_hba.conf", rules);
    let server = cluster.start();
    cluster.ask(
        "postgres",
        "alter role troupe password 'p@ss'; create role holder superuser login; create schema chain",
    );

    let url = |server: &str, query: &str| {
        format!("postgresql://{server}:{}/postgres?search_path=chain&{query}", cluster.port)
    };
    let verified = url("troupe@localhost", &format!("sslmode=verify-full&sslrootcert={root}"));
    hurry(
        home.set("proxy_app", "kvstore")
            .set("tx_index.indexer", "psql")
            .set("tx_index.psql-conn", verified.as_str()),
    );
    let mut node = home.launch(home.command("start").env("PGPASSWORD", "p@ss"));
    let sql = "select count(*) > 0 from chain.blocks";
    wait_until(sql, PATIENCE, || cluster.try_ask("postgres", sql).stdout == b"t\n");
    assert!(node.process.terminate().success());
    assert_eq!(cluster.ask("postgres", "select to_regclass('public.blocks') is null"), "t");

    let check = |url: &str, password: &str, refusal: Option<&str>| {
        let mut command = home.set("tx_index.psql-conn", url).command("reindex-event");
        command.env("PGPASSWORD", password).env("SSL_CERT_FILE", &clients).env_remove("SSL_CERT_DIR");
        let mut process = Process::spawn("reindex", &mut command);
        let (succeeded, log) = (process.wait_for_exit(PATIENCE).success(), process.log());
        assert!(succeeded == refusal.is_none() && log.contains(refusal.unwrap_or("")), "{url}: {log}");
    };
    check(&verified, "wrong", Some("password authentication failed"));
    let client = clients.trim_end_matches("-root.crt");
    check(
        &url("holder@localhost", &format!("sslrootcert={root}&sslcert={client}.crt&sslkey={client}.key")),
        "",
        None,
    );
    for (server, query, refusal) in [
        ("troupe@127.0.0.1", format!("sslmode=verify-ca&sslrootcert={root}"), None),
        ("troupe@127.0.0.1", format!("sslmode=verify-full&sslrootcert={root}"), Some("not valid for name")),
        (
            "troupe@localhost",
            format!("sslmode=require&sslrootcert={clients}"),
            Some("invalid peer certificate"),
        ),
        ("troupe@localhost", "sslmode=verify-full".into(), Some("invalid peer certificate")),
        ("troupe@localhost", format!("sslrootcert={root}.absent"), Some("cannot use sslrootcert")),
    ] {
        check(&url(server, &query), "p@ss", refusal);
    }

    // A self-signed certificate, as PostgreSQL's manual makes one.
    cluster.stop(server);
    cluster.certify("server", "localhost", true);
    let server = cluster.start();
    check(&verified, "p@ss", None);
    check(&verified.replace(&root, &clients), "p@ss", Some("invalid peer certificate"));
    cluster.stop(server);
}
