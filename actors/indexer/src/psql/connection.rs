//! Reads a connection string and the `PG*` variables, with the meanings that CometBFT's driver gives them.

use std::collections::BTreeMap;
use std::fmt::Write;

use tokio_postgres::Config;

use super::tls::{Check, Policy};

type Parameters = BTreeMap<String, String>;

const VARIABLES: [(&str, &str); 12] = [
    ("PGHOST", "host"),
    ("PGPORT", "port"),
    ("PGDATABASE", "dbname"),
    ("PGUSER", "user"),
    ("PGPASSWORD", "password"),
    ("PGOPTIONS", "options"),
    ("PGAPPNAME", "application_name"),
    ("PGCONNECT_TIMEOUT", "connect_timeout"),
    ("PGSSLMODE", "sslmode"),
    ("PGSSLROOTCERT", "sslrootcert"),
    ("PGSSLCERT", "sslcert"),
    ("PGSSLKEY", "sslkey"),
];
/// What `tokio_postgres` reads. The rest are settings of the server, such as `search_path`.
const FOR_THE_CLIENT: &str = "application_name channel_binding connect_timeout dbname host hostaddr keepalives \
    keepalives_idle keepalives_interval keepalives_retries load_balance_hosts password port sslmode sslnegotiation \
    target_session_attrs tcp_user_timeout user";
/// These tune CometBFT's driver, and change nothing that is stored.
const IGNORED: [&str; 4] =
    ["binary_parameters", "client_encoding", "disable_prepared_binary_result", "sslsni"];

/// Parses a connection string. Errors never quote it, since it may hold a password.
pub(super) fn parse(
    text: &str,
    variable: impl Fn(&str) -> Option<String>,
) -> Result<(Config, Policy), String> {
    let url = text.strip_prefix("postgresql://").or(text.strip_prefix("postgres://"));
    let mut given = match url {
        Some(url) => from_url(url)?,
        None if text.trim().is_empty() => return Err("it is empty".into()),
        None => from_pairs(text)?,
    };
    given.retain(|key, value| !value.is_empty() && !IGNORED.contains(&key.as_str()));
    for (name, key) in VARIABLES {
        if let Some(value) = variable(name).filter(|value| !value.is_empty()) {
            given.entry(key.into()).or_insert(value);
        }
    }
    if let Some(name) = given.remove("fallback_application_name") {
        given.entry("application_name".into()).or_insert(name);
    }
    if !given.contains_key("hostaddr") {
        given.entry("host".into()).or_insert("localhost".into());
    }
    let policy = take_tls(&mut given)?;
    let mut pairs = String::new();
    let mut options = given.remove("options").unwrap_or_default();
    for (key, value) in given {
        let value = value.replace('\\', "\\\\");
        let _a_string_takes_everything = if FOR_THE_CLIENT.split(' ').any(|known| known == key) {
            write!(pairs, " {key}='{}'", value.replace('\'', "\\'"))
        } else if key.starts_with("ssl")
            || !key.chars().all(|c| c.is_ascii_alphanumeric() || "_.".contains(c))
        {
            return Err(
                "it has an unknown parameter; those for TLS are sslmode, sslrootcert, sslcert and sslkey"
                    .into(),
            );
        } else {
            write!(options, " -c {key}={}", value.replace(' ', "\\ "))
        };
    }
    let mut config: Config = pairs.parse().map_err(|error| super::describe(&error))?;
    if !options.is_empty() {
        config.options(options.trim_start());
    }
    Ok((config, policy))
}

/// Takes out the TLS parameters, and leaves an `sslmode` that says only whether to encrypt.
fn take_tls(given: &mut Parameters) -> Result<Policy, String> {
    let roots = given.remove("sslrootcert");
    let identity = match (given.remove("sslcert"), given.remove("sslkey")) {
        (Some(certificate), Some(key)) => Some((certificate.into(), key.into())),
        (None, None) => None,
        _ => return Err("sslcert and sslkey must be given together".into()),
    };
    let is_local = given.get("host").is_some_and(|hosts| hosts.split(',').all(|host| host.starts_with('/')));
    let (mode, check) = match (given.get("sslmode").map(String::as_str), roots.as_deref()) {
        (Some("disable"), _) => ("disable", Check::Nothing),
        // Anyone can get a certificate from the system's authorities, so with those the host name must be
        // checked.
        (Some("verify-full"), _) | (None | Some("prefer" | "require" | "verify-ca"), Some("system")) => {
            ("require", Check::IssuerAndName)
        }
        (Some("verify-ca"), _) | (None | Some("prefer" | "require"), Some(_)) => ("require", Check::Issuer),
        (Some("require"), None) => ("require", Check::Nothing),
        (None | Some("prefer"), None) => ("prefer", Check::Nothing),
        _ => return Err("sslmode must be disable, prefer, require, verify-ca or verify-full".into()),
    };
    // The server has no TLS on a Unix socket.
    given.insert(
        "sslmode".into(),
        if is_local && !given.contains_key("hostaddr") { "disable" } else { mode }.into(),
    );
    Ok(Policy { check, roots: roots.filter(|file| file != "system").map(Into::into), identity })
}

/// `USER:PASSWORD@HOST:PORT,HOST:PORT/NAME?KEY=VALUE&…`, of which each part may be left out.
fn from_url(url: &str) -> Result<Parameters, String> {
    // An `@` in the query string does not end the password.
    let query_start = url.find('?').filter(|at| url[..*at].contains(['@', '/']) || !url[..*at].contains(':'));
    let (login, rest) = match url[..query_start.unwrap_or(url.len())].rfind('@') {
        Some(at) => (&url[..at], &url[at + 1..]),
        None => ("", url),
    };
    let (user, password) = login.split_once(':').unwrap_or((login, ""));
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (servers, database) = rest.split_once('/').unwrap_or((rest, ""));
    let (hosts, ports): (Vec<_>, Vec<_>) = servers.split(',').map(host_and_port).unzip();
    let hosts = hosts.join(",");
    let ports = ports.join(",");
    let query = query.replace('+', " ");
    let mut pairs = vec![
        ("user", user),
        ("password", password),
        ("host", &hosts),
        ("port", &ports),
        ("dbname", database),
    ];
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        pairs.push(pair.split_once('=').ok_or("a parameter of the URL has no value")?);
    }
    let decode = |text| {
        percent_encoding::percent_decode_str(text).decode_utf8().map_err(|_| "a % escape is not UTF-8")
    };
    pairs.into_iter().map(|(key, value)| Ok((decode(key)?.into(), decode(value)?.into()))).collect()
}

fn host_and_port(server: &str) -> (&str, &str) {
    let (host, port) = server.rsplit_once(':').filter(|_| !server.ends_with(']')).unwrap_or((server, ""));
    (host.trim_matches(['[', ']']), port)
}

/// `KEY=VALUE KEY='VALUE' …`, in which a backslash protects the next character.
fn from_pairs(text: &str) -> Result<Parameters, String> {
    let mut pairs = Parameters::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let (key, after) = rest.split_once('=').ok_or("it is neither a URL nor KEY=VALUE pairs")?;
        let quoted = after.trim_start().strip_prefix('\'');
        let mut characters = quoted.unwrap_or(after.trim_start()).chars();
        let mut value = String::new();
        loop {
            match (characters.next(), quoted.is_some()) {
                (None, true) => return Err("a quote is not closed".into()),
                (None, false) | (Some('\''), true) => break,
                (Some(space), false) if space.is_whitespace() => break,
                (Some('\\'), _) => value.extend(characters.next()),
                (Some(other), _) => value.push(other),
            }
        }
        pairs.insert(key.trim_end().into(), value);
        rest = characters.as_str().trim_start();
    }
    Ok(pairs)
}

#[cfg(test)]
mod tests {
    use tokio_postgres::config::SslMode;

    use super::*;

    #[test]
    fn a_url_and_pairs_mean_the_same_and_outrank_the_variables() -> Result<(), String> {
        let variables = |name: &str| ["PGPASSWORD", "PGDATABASE"].contains(&name).then(|| "chain".to_owned());
        let url = "postgres://me:it's%20p%40ss@[::1]:7,db:8?search_path=a,+b&application_name=x@y";
        let pairs =
            r"user = me password='it\'s p@ss' host=::1,db port=7,8 search_path=a,\ b application_name=x@y";
        let (config, _) = parse(url, variables)?;
        assert_eq!(config, parse(pairs, variables)?.0);
        assert_eq!((config.get_password(), config.get_dbname()), (Some(&b"it's p@ss"[..]), Some("chain")));
        assert_eq!((config.get_options(), config.get_ports()), (Some(r"-c search_path=a,\ b"), &[7, 8][..]));
        Ok(())
    }

    #[test]
    fn a_root_certificate_is_never_left_unused() -> Result<(), String> {
        for (text, mode, check) in [
            ("host=db", SslMode::Prefer, Check::Nothing),
            ("sslmode=require", SslMode::Require, Check::Nothing),
            ("sslrootcert=ca.pem", SslMode::Require, Check::Issuer),
            ("sslmode=require sslrootcert=system", SslMode::Require, Check::IssuerAndName),
            ("sslmode=verify-full", SslMode::Require, Check::IssuerAndName),
        ] {
            let (config, policy) = parse(text, |_| None)?;
            assert_eq!((config.get_ssl_mode(), policy.check), (mode, check), "{text}");
        }
        for text in [
            "",
            "secret",
            "password='secret",
            "password=top secret a=b",
            "sslmode=verify",
            "sslcrl=a",
            "sslkey=a",
        ] {
            assert!(parse(text, |_| None).is_err_and(|why| !why.contains("secret")), "{text}");
        }
        Ok(())
    }
}
