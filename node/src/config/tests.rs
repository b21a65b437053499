use std::{fs, time::Duration};

use super::values::TimeRule;
use super::*;
use troupe_terminal::go_duration;

const ID: &str = "0123456789abcdef0123456789abcdef01234567";

type Pairs<'a> = &'a [(&'a str, &'a str)];

/// Paths in messages are shown relative to `config/`.
fn load(file: impl AsRef<[u8]>, variables: Pairs, flags: Pairs) -> Result<(Config, Vec<String>), String> {
    let home = tempfile::tempdir().expect("a home");
    let directory = home.path().join("config");
    fs::create_dir(&directory).expect("a directory");
    fs::write(Config::file(home.path()), file).expect("a file");
    let owned = |&(key, value): &(&str, &str)| (key.to_owned(), value.to_owned());
    let short = |text: String| text.replace(&format!("{}/", directory.display()), "");
    let flags: Vec<_> = flags.iter().map(owned).collect();
    let (config, warnings) = Config::load_with(home.path(), &variables.iter().map(owned).collect(), &flags)
        .map_err(|error| short(error.to_string()))?;
    Ok((config, warnings.iter().map(|warning| short(warning.to_string())).collect()))
}

#[test]
fn the_default_file_holds_the_defaults() {
    let moniker = r#"a "quoted" \ name"#;
    let (config, warnings) = load(Config::default_file(moniker), &[], &[]).expect("valid");
    let flags = [("moniker".to_owned(), moniker.to_owned())];
    let (bare, _) = Config::load_with(&config.home, &BTreeMap::new(), &flags).expect("no file");
    assert_eq!((&config, warnings), (&bare, vec![]));
    assert_eq!(config.base.db_dir, config.home.join("data"));
    assert_eq!(config.rpc.cors_allowed_methods, ["HEAD", "GET", "POST"]);
}

#[test]
fn flags_beat_variables_which_beat_the_file() {
    let file = "moniker = 'file'\n[mempool]\nsize = 1\ncache_size = 1";
    let variables = [
        ("CMT_MONIKER", "variable"),
        ("CMT_MEMPOOL_SIZE", "2"),
        ("CMT_MEMPOOL_CACHE_SIZE", ""),
        ("CMTMEMPOOL_KEEP_INVALID_TXS_IN_CACHE", "1"),
    ];
    let flags = [("moniker", "flag"), ("p2p.external-address", "[::1]:7")];
    let (Config { base, mempool, p2p, .. }, _) = load(file, &variables, &flags).expect("valid");
    assert_eq!((&*base.moniker, mempool.size, mempool.cache_size), ("flag", 2, 1));
    assert!(mempool.keep_invalid_txs_in_cache);
    assert_eq!(p2p.external_address.expect("set").to_string(), "[::1]:7");
}

#[test]
fn tuned_and_untidy_files_load() {
    let file = format!(
        "[rpc]\nladdr = ''\nmax_body_bytes = 2e7\n\
         [p2p]\nseeds = ' {ID}@a.example:1 , tcp://{ID}@[::1]:2, '\nSend_Rate = '2000000000'\n\
         [p2p.libp2p]\nenabled = false\n[[p2p.libp2p.scaler.overrides]]\nreactor = 'MEMPOOL'\n\
         [mempool]\nsize = 200_000\nrecheck = 'false'\nrecheck_timeout = '1000ms'\n\
         [consensus]\ntimeout_commit = 0\ntime_rule_changes = '12:v0.38.26, 90:v0.40'\n"
    )
    .replace('\n', "\r\n");
    let utf16: Vec<_> = file.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let (config, warnings) = load(utf16, &[], &[]).expect("valid");
    assert_eq!(warnings, [""; 0]);
    assert_eq!((config.rpc.laddr.len(), config.rpc.max_body_bytes), (0, 20_000_000));
    assert_eq!((config.p2p.seeds.len(), config.p2p.send_rate), (2, 2_000_000_000));
    assert_eq!((config.mempool.size, config.mempool.recheck), (200_000, false));
    assert_eq!(config.consensus.timeout_commit, Duration::ZERO);
    assert_eq!(config.consensus.time_rule_changes, [(12, TimeRule::V0_38_26), (90, TimeRule::V0_40)]);
}

#[test]
fn the_release_gives_the_time_rule_unless_another_than_the_default_is_set() {
    for (settings, rule) in [
        ("release = 'v0.38.21'", "v0.38.26"),
        ("release = 'v0.38.21'\ntime_rule = 'v0.38.27'", "v0.38.26"),
        ("release = 'v0.38.21'\ntime_rule = 'v0.40'", "v0.40"),
        ("release = 'v0.38.21'\ntime_rule_changes = '1:v0.38.27'", "v0.38.27"),
    ] {
        let (config, _) = load(format!("[consensus]\n{settings}"), &[], &[]).expect("valid");
        assert_eq!(config.time_rules(None, None).at(5).name(), rule, "{settings}");
    }
}

#[test]
fn errors_name_the_line_the_key_and_the_fix() {
    for (key, value, fix) in [
        ("abci", "'http'", "grpc"),
        ("tx_index.indexer", "'psql'", "psql-conn"),
        ("priv_validator_laddr", "'noise://127.0.0.1:1'", "SIGNER_PEER_ID"),
        ("priv_validator_laddr", "'noise://abc@127.0.0.1:1'", "12D3KooW"),
        ("consensus.release", "'v0.41.0'", "v0.40.0 to v0.40.1"),
        ("consensus.release_changes", "'9:v0.39.0,9:v0.40.0'", "each above the one before"),
        ("p2p.libp2p.enabled", "true", "not supported"),
        ("consensus.release_changes", "'9:v0.39.0'", "set consensus.release too"),
        ("proxy_app", "'kvstor'", "kvstore"),
        ("proxy_app", "'localhost:26657'", "of its own"),
        ("log_level", "'loud'", "debug"),
        ("moniker", "'né'", "ASCII"),
        ("moniker", "{ a = 1 }", "table"),
        ("moniker", "bare", "TOML"),
        ("genesis_file", "''", "name a file"),
        ("priv_validator_state_file", "'config/node_key.json'", "of its own"),
        ("rpc.laddr", "'tcp://127.0.0.1:26656'", "p2p.laddr"),
        ("rpc.tls_key_file", "'key.pem'", "set both"),
        ("rpc.experimental_subscription_buffer_size", "300", "write buffer"),
        ("p2p.laddr", "'tcp://0.0.0.0:70000'", "65535"),
        ("p2p.seeds", "'a.example:1'", "ID@HOST:PORT"),
        ("mempool.size", "-1", "whole number"),
        ("mempool.max_txs_bytes", "10", "max_tx_bytes"),
        ("consensus.timeout_commit", "'5'", "unit"),
        ("consensus.block_time_tolerance", "'0s'", "above 0"),
        ("consensus.time_rule_changes", "'5:v0.40,5:v0.38.27'", "above the one before"),
    ] {
        let error = load(format!("\n{key} = {value}"), &[], &[]).expect_err(key);
        assert!(
            error.starts_with("config.toml:2: ") && error.contains(key) && error.contains(fix),
            "{error}"
        );
    }
}

#[test]
fn a_conflict_names_both_sources() {
    let flags = [("consensus.create_empty_blocks", "false")];
    let error = load("", &[("CMT_MEMPOOL_TYPE", "nop")], &flags).expect_err("a conflict");
    assert!(error.starts_with("flag --consensus.create_empty_blocks: "), "{error}");
    assert!(error.contains("CMT_MEMPOOL_TYPE"), "{error}");
}

#[test]
fn doubtful_settings_warn() {
    for (file, expected) in [
        ("consensus.timeout_comit = '1s'", "did you mean consensus.timeout_commit?"),
        ("seeds = ''", "did you mean p2p.seeds?"),
        ("blocksync.adaptive_sync = true", "has no effect"),
        ("consensus.timeout_commit = 5", "nanoseconds"),
    ] {
        let (_, warnings) = load(file, &[], &[]).expect(file);
        assert!(matches!(&warnings[..], [one] if one.contains(expected)), "{warnings:?}");
    }
    let (_, warnings) = load("", &[("CMT_MONIKR", "a"), ("CMT_HOME", "b")], &[]).expect("valid");
    assert!(matches!(&warnings[..], [one] if one.contains("CMT_MONIKER")), "{warnings:?}");
}

#[test]
fn a_hint_is_given_only_for_a_misspelt_or_misplaced_key() {
    for (name, hint) in [
        ("p2p.persistent-peer", Some("p2p.persistent_peers")),
        ("rcp.laddr", Some("rpc.laddr")),
        ("p2p.moniker", Some("moniker")),
        ("mempool.timeout_commit", Some("consensus.timeout_commit")),
        ("p2p.ping_interval", None),
        ("consensus.timeout_vote", None),
        ("blocksync.enable", None),
        ("grpc.laddr", None),
    ] {
        assert_eq!(super::keys::nearest(name).map(|key| key.name), hint, "{name}");
    }
}

#[test]
fn durations_follow_go() {
    for (text, micros) in
        [("0", 0), ("1m30.5s", 90_500_000), (".5ms", 500), ("+1h0m", 3_600_000_000), ("7µs", 7)]
    {
        assert_eq!(go_duration(text), Some(Duration::from_micros(micros)), "{text}");
    }
    for text in ["", "s", "1", "-1s", "1d", ".s", "1.2.3s", "1s2", "9999999h"] {
        assert_eq!(go_duration(text), None, "{text}");
    }
}

#[test]
fn every_flag_sets_a_known_key() {
    let mut keys = flags::START_FLAGS.iter().filter_map(|flag| flag.key);
    assert!(keys.all(|key| keys::find(key).is_some()));
    assert_eq!(flags::START_FLAGS.iter().filter(|flag| flag.is_boolean()).count(), 4);
}

#[test]
fn the_docs_list_every_key() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/configuration.md");
    let read = || fs::read_to_string(&path).expect("the page").replace('\r', "");
    let page = read();
    let (prose, _) = page.split_once("\n## Keys\n").expect("the heading");
    let expected = format!("{prose}\n## Keys\n{}", render::reference());
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(&path, &expected).expect("a writable page");
    }
    assert!(read() == expected, "run `UPDATE_DOCS=1 cargo test -p troupe-node --lib config`");
}
