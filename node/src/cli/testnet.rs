//! `troupe testnet`: the homes of a new network.

use std::net::{Ipv4Addr, Ipv6Addr};
use std::path::{Path, PathBuf};

use rand::distr::{Alphanumeric, SampleString};
use troupe_messages::chain::{Genesis, GenesisValidator, KeyKind, Timestamp};
use troupe_messages::peer::PeerId;

use super::say;
use crate::Error;
use crate::config::Config;
use crate::home::{self, is_absent};

/// A dotted key and its value.
pub(super) type Setting = (&'static str, toml::Value);

#[derive(clap::Args)]
pub(super) struct Flags {
    /// How many validators
    #[arg(long = "v", default_value_t = 4, value_name = "COUNT", value_parser = clap::value_parser!(u16).range(..=10_000))]
    validators: u16,
    /// How many other nodes
    #[arg(long = "n", default_value_t = 0, value_name = "COUNT", value_parser = clap::value_parser!(u16).range(..=10_000))]
    others: u16,
    /// Where the homes go
    #[arg(long = "o", default_value = "./mytestnet", value_name = "DIR")]
    output: PathBuf,
    /// A config.toml to start from
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The name of each home, before its number
    #[arg(long, default_value = "node", value_name = "TEXT")]
    node_dir_prefix: String,
    /// The height of the first block
    #[arg(long, default_value_t = 0, value_name = "HEIGHT", value_parser = clap::value_parser!(i64).range(0..))]
    initial_height: i64,
    /// Make the nodes persistent peers of each other
    #[arg(long, default_value = "true", default_missing_value = "true", num_args = 0..=1)]
    #[arg(action = clap::ArgAction::Set, value_name = "BOOL", value_parser = clap::builder::BoolishValueParser::new())]
    populate_persistent_peers: bool,
    /// Each host's name, before its number
    #[arg(long, default_value = "node", value_name = "TEXT")]
    hostname_prefix: String,
    /// Each host's name, after its number
    #[arg(long, default_value = "", value_name = "TEXT")]
    hostname_suffix: String,
    /// Use IPv4 addresses that count up from this one, in place of names
    #[arg(long, value_name = "IP")]
    starting_ip_address: Option<Ipv4Addr>,
    /// A node's host. Give it once for every node, or not at all
    #[arg(long = "hostname", value_name = "HOST")]
    hostnames: Vec<String>,
    /// The port at which peers are dialled
    #[arg(long, default_value_t = 26656, value_name = "PORT")]
    p2p_port: u16,
    /// Give the nodes random monikers
    #[arg(long, default_value = "false", default_missing_value = "true", num_args = 0..=1)]
    #[arg(action = clap::ArgAction::Set, value_name = "BOOL", value_parser = clap::builder::BoolishValueParser::new())]
    random_monikers: bool,
}

impl Flags {
    fn host(&self, number: usize) -> Result<String, Error> {
        let host = match (self.hostnames.get(number), self.starting_ip_address) {
            (Some(name), _) if name.contains(':') && !name.starts_with('[') => format!("[{name}]"),
            (Some(name), _) => name.clone(),
            (None, Some(first)) => {
                let bits = first.to_bits().checked_add(number as u32);
                Ipv4Addr::from_bits(bits.ok_or_else(|| Error::new("--starting-ip-address is too high"))?)
                    .to_string()
            }
            (None, None) => format!("{}{number}{}", self.hostname_prefix, self.hostname_suffix),
        };
        let is_name = |c: char| c.is_ascii_alphanumeric() || ".-_".contains(c);
        let is_ipv6 = host.trim_matches(['[', ']']).parse::<Ipv6Addr>().is_ok();
        if is_ipv6 || (!host.is_empty() && host.chars().all(is_name)) {
            Ok(host)
        } else {
            Err(Error::new(format!("{host:?} is no host: give a name or an IP address, with no port")))
        }
    }

    fn moniker(&self, host: &str) -> String {
        if self.random_monikers || (self.hostnames.is_empty() && self.starting_ip_address.is_some()) {
            hex::encode_upper(rand::random::<[u8; 8]>())
        } else {
            host.to_owned()
        }
    }
}

pub(super) fn run(flags: &Flags) -> Result<(), Error> {
    let count = usize::from(flags.validators + flags.others);
    if count == 0 {
        return Err(Error::new("a network needs a node: raise --v or --n"));
    }
    if ![0, count].contains(&flags.hostnames.len()) {
        let given = flags.hostnames.len();
        return Err(Error::new(format!(
            "give --hostname once for each of the {count} nodes, not {given} times"
        )));
    }
    let hosts = (0..count).map(|number| flags.host(number)).collect::<Result<Vec<_>, _>>()?;
    let template = flags.config.as_deref().map(read_template).transpose()?;
    let homes: Vec<PathBuf> =
        (0..count).map(|number| flags.output.join(format!("{}{number}", flags.node_dir_prefix))).collect();
    let ids = lay_out(&homes, flags.validators.into(), flags.initial_height as u64, template.as_ref(), &[])?;
    let addresses: Vec<String> =
        ids.iter().zip(&hosts).map(|(id, host)| format!("{id}@{host}:{}", flags.p2p_port)).collect();
    for (number, (home, host)) in homes.iter().zip(&hosts).enumerate() {
        let mut settings = vec![("moniker", flags.moniker(host).into())];
        if flags.populate_persistent_peers {
            settings.push(("p2p.persistent_peers", all_but(number, &addresses).into()));
        }
        write_settings(home, template.as_ref(), &settings)?;
    }
    say(format!("Successfully initialized {count} node directories"));
    Ok(())
}

/// The persistent peers of one node.
pub(super) fn all_but(own: usize, addresses: &[String]) -> String {
    [&addresses[..own], &addresses[own + 1..]].concat().join(",")
}

fn read_template(path: &Path) -> Result<toml::Table, Error> {
    let fix = "Give --config a valid config.toml";
    troupe_os::text::read(path).map_err(Error::at(path, fix))?.parse().map_err(Error::at(path, fix))
}

/// Makes new homes with one genesis, whose validators are the first so many, and returns their node ids.
/// It makes all of them or none.
pub(super) fn lay_out(
    homes: &[PathBuf],
    validators: usize,
    initial_height: u64,
    template: Option<&toml::Table>,
    settings: &[Setting],
) -> Result<Vec<PeerId>, Error> {
    // An empty directory may be a mount point that waits for its node.
    let is_free = |home: &Path| is_absent(home) || home.read_dir().is_ok_and(|mut all| all.next().is_none());
    if let Some(home) = homes.iter().find(|home| !is_free(home)) {
        return Err(Error::at(home, "Remove it, or choose another directory")("it is in use already"));
    }
    let fill = || {
        let chain_id = format!("chain-{}", Alphanumeric.sample_string(&mut rand::rng(), 6));
        let mut genesis = Genesis::new(chain_id, Timestamp::now(), Vec::new());
        genesis.initial_height = initial_height.max(1);
        let (mut ids, mut genesis_files) = (Vec::new(), Vec::new());
        for (number, home) in homes.iter().enumerate() {
            let name = home.file_name().unwrap_or_default().to_string_lossy();
            write_settings(home, template, &[settings, &[("moniker", name.as_ref().into())]].concat())?;
            let config = load(home)?;
            let key = config.ensure_validator_key(KeyKind::Ed25519)?.public_key();
            genesis.validators.extend((number < validators).then(|| GenesisValidator::new(key, 1, name)));
            ids.push(PeerId::from(&config.ensure_node_key()?.public_key()));
            genesis_files.push(config.base.genesis_file);
        }
        let json = genesis.to_json();
        genesis_files.iter().try_for_each(|file| home::write(file, &json, 0o644)).map(|()| ids)
    };
    fill().inspect_err(|_| homes.iter().for_each(|home| drop(std::fs::remove_dir_all(home))))
}

/// Reads a home's settings, and refuses those that lead out of it, to files that may be a real node's.
pub(super) fn load(home: &Path) -> Result<Config, Error> {
    let (config, _shown_when_the_node_starts) = Config::load(home, &[])?;
    let base = &config.base;
    let paths = [
        &base.priv_validator_key_file,
        &base.priv_validator_state_file,
        &base.node_key_file,
        &base.genesis_file,
        &base.db_dir,
    ];
    let is_inside =
        |path: &Path| path.strip_prefix(home).is_ok_and(|rest| rest.iter().all(|part| part != ".."));
    if let Some(path) = paths.into_iter().find(|path| !is_inside(path)) {
        let fix = "Make the setting or CMT_ variable relative to the home";
        return Err(Error::at(path, fix)("every node needs its own"));
    }
    Ok(config)
}

fn write_settings(home: &Path, template: Option<&toml::Table>, settings: &[Setting]) -> Result<(), Error> {
    let private = [("p2p.addr_book_strict", false.into()), ("p2p.allow_duplicate_ip", true.into())];
    let settings = [settings, &private].concat();
    let text = match template {
        Some(template) => changed_template(template.clone(), settings),
        None => changed_defaults(&settings),
    };
    home::write(&Config::file(home), &text, 0o644)
}

fn changed_template(mut file: toml::Table, settings: Vec<Setting>) -> String {
    for (key, value) in settings {
        let (table, name) = match key.split_once('.') {
            Some((section, name)) => {
                (file.entry(section).or_insert_with(|| toml::Table::new().into()).as_table_mut(), name)
            }
            None => (Some(&mut file), key),
        };
        table.and_then(|table| table.insert(name.into(), value));
    }
    file.to_string()
}

/// The default `config.toml` with `settings` applied. It is edited line by line, to keep its comments.
fn changed_defaults(settings: &[Setting]) -> String {
    let (mut file, mut prefix) = (String::new(), String::new());
    for line in Config::default_file("node").lines() {
        if let Some(section) = line.strip_prefix('[').and_then(|line| line.strip_suffix(']')) {
            prefix = format!("{section}.");
        }
        let name = line.split_once(" = ").map_or("", |(name, _)| name);
        file += &match settings.iter().find(|(key, _)| key.strip_prefix(&prefix) == Some(name)) {
            Some((_, value)) => format!("{name} = {value}\n"),
            None => format!("{line}\n"),
        };
    }
    file
}
