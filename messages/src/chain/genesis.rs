//! The genesis file.

use std::time::Duration;

use bytes::Bytes;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use troupe_proto::comet::types as pb;
use troupe_proto::{google, later};

use super::genesis_form;
use super::header::MAX_CHAIN_ID_BYTES;
use super::lenient::{self, parsed};
use super::{
    Height, Invalid, Params, ProposerTime, PublicKey, Releases, Timestamp, Validator, ValidatorSet, required,
    unsigned,
};
use crate::ensure;

/// A validator named in the genesis file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GenesisValidator {
    /// Its key and power.
    pub validator: Validator,
    /// A label for people.
    pub name: String,
}

impl GenesisValidator {
    /// A validator with a label.
    pub fn new(pub_key: PublicKey, power: u64, name: impl Into<String>) -> Self {
        Self { validator: Validator::new(pub_key, power), name: name.into() }
    }
}

/// Where a chain starts.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Genesis {
    /// The time of the first block, or [`Timestamp::ZERO`] for the time of the first start.
    pub time: Timestamp,
    /// The name of the chain.
    pub chain_id: String,
    /// The height of the first block.
    pub initial_height: Height,
    /// The parameters, unless the application gives others.
    pub params: Params,
    /// Whether, and from when, block time is the proposer's. No application can change it.
    pub proposer_time: Option<ProposerTime>,
    /// The validators, unless the application gives others.
    pub validators: Vec<GenesisValidator>,
    /// The app hash, unless the application gives another.
    pub app_hash: Bytes,
    /// The JSON for the application, exactly as written. Empty if there is none.
    pub app_state: Bytes,
}

/// Reads a part of the file, if it is there.
fn part<T: DeserializeOwned>(name: &str, value: Value) -> Result<Option<T>, Invalid> {
    serde_json::from_value(value).map_err(|why| Invalid(format!("{name}: {why}")))
}

#[derive(Deserialize)]
struct Time(#[serde(deserialize_with = "parsed")] Timestamp);

#[derive(Deserialize)]
struct ValidatorFile {
    #[serde(default, deserialize_with = "lenient::hex")]
    address: Vec<u8>,
    pub_key: PublicKey,
    #[serde(deserialize_with = "parsed")]
    power: u64,
    name: Option<String>,
}

#[derive(Clone, Copy, Default, Deserialize)]
struct Number(#[serde(deserialize_with = "parsed")] i64);

/// The fields of every parameter section. As in CometBFT, an omitted v0.38 field is zero, not its default.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Section {
    max_bytes: Number,
    max_gas: Number,
    max_age_num_blocks: Number,
    max_age_duration: Number,
    pub_key_types: Vec<String>,
    #[serde(deserialize_with = "parsed")]
    app: u64,
    vote_extensions_enable_height: Number,
    authority: String,
    pbts_enable_height: Number,
    precision: Option<Number>,
    message_delay: Option<Number>,
}

#[derive(Deserialize)]
struct ParamsFile {
    block: Section,
    evidence: Section,
    validator: Section,
    version: Option<Section>,
    abci: Option<Section>,
    authority: Option<Section>,
    feature: Option<Section>,
    synchrony: Option<Section>,
}

impl ParamsFile {
    /// Reads the `feature` and `synchrony` sections, which come from CometBFT v1.
    fn proposer_time(&self) -> Result<Option<ProposerTime>, Invalid> {
        let Some(feature) = self.feature.as_ref().filter(|feature| feature.pbts_enable_height.0 != 0) else {
            return Ok(None);
        };
        let extensions = self.abci.as_ref().map_or(0, |abci| abci.vote_extensions_enable_height.0);
        ensure!(
            [0, extensions].contains(&feature.vote_extensions_enable_height.0),
            "feature.vote_extensions_enable_height is not read: move it to the section abci"
        );
        let span = |name: &str, field: fn(&Section) -> Option<Number>, default: Duration| {
            let nanos = self.synchrony.as_ref().and_then(field);
            nanos.map_or(Ok(default), |nanos| unsigned(nanos.0, name).map(Duration::from_nanos))
        };
        ProposerTime::new(
            unsigned(feature.pbts_enable_height.0, "feature.pbts_enable_height")?,
            span("synchrony.precision", |it| it.precision, ProposerTime::DEFAULT_PRECISION)?,
            span("synchrony.message_delay", |it| it.message_delay, ProposerTime::DEFAULT_MESSAGE_DELAY)?,
        )
        .map(Some)
    }

    fn check(self) -> Result<Params, Invalid> {
        let age = self.evidence.max_age_duration.0;
        let mut params = pb::ConsensusParams {
            block: Some(pb::BlockParams { max_bytes: self.block.max_bytes.0, max_gas: self.block.max_gas.0 }),
            evidence: Some(pb::EvidenceParams {
                max_age_num_blocks: self.evidence.max_age_num_blocks.0,
                max_age_duration: Some(google::Duration {
                    seconds: age / 1_000_000_000,
                    nanos: (age % 1_000_000_000) as i32,
                }),
                max_bytes: self.evidence.max_bytes.0,
            }),
            validator: Some(pb::ValidatorParams { pub_key_types: self.validator.pub_key_types }),
            version: self.version.map(|version| pb::VersionParams { app: version.app }),
            abci: self.abci.map(|abci| pb::AbciParams {
                vote_extensions_enable_height: abci.vote_extensions_enable_height.0,
            }),
        };
        self.authority.inspect(|section| later::put_authority(&mut params, &section.authority));
        Params::default().merged(&params).map_err(|error| Invalid(format!("consensus_params.{error}")))
    }
}

impl ValidatorFile {
    fn check(self) -> Result<GenesisValidator, Invalid> {
        let address = self.pub_key.address();
        ensure!(self.power > 0, "validator {address} has no power: give it some, or remove it");
        ensure!(
            self.address.is_empty() || self.address == address.0,
            "validator {} has the key of {address}: correct the address or the key",
            hex::encode_upper(&self.address)
        );
        Ok(GenesisValidator::new(self.pub_key, self.power, self.name.unwrap_or_default()))
    }
}

impl Genesis {
    /// A chain that starts at height 1 with the default parameters.
    pub fn new(chain_id: impl Into<String>, time: Timestamp, validators: Vec<GenesisValidator>) -> Self {
        let (app_hash, app_state) = (Bytes::new(), Bytes::new());
        Self {
            time,
            chain_id: chain_id.into(),
            initial_height: 1,
            params: Params::default(),
            proposer_time: None,
            validators,
            app_hash,
            app_state,
        }
    }

    /// Reads and checks the text of a genesis file, in CometBFT's form or the Cosmos SDK's.
    pub fn parse(text: String) -> Result<Self, Invalid> {
        Self::parse_with_warnings(text, &Releases::default()).map(|(genesis, _)| genesis)
    }

    /// The same for a chain that runs `releases`, with a warning for each part of the file that is ignored.
    #[doc(hidden)]
    pub fn parse_with_warnings(text: String, releases: &Releases) -> Result<(Self, Vec<String>), Invalid> {
        let text = Bytes::from(text);
        let mut file = genesis_form::read(&text)?;
        let chain_id: String = required(part("chain_id", file.chain_id)?, "chain_id")?;
        let length = chain_id.len();
        ensure!(
            (1..=MAX_CHAIN_ID_BYTES).contains(&length),
            "chain_id has {length} bytes, and must have 1 to {MAX_CHAIN_ID_BYTES}"
        );
        let validators: Vec<ValidatorFile> = part("validators", file.validators)?.unwrap_or_default();
        let params: Option<ParamsFile> = part("consensus_params", file.params)?;
        let initial_height: Number = part("initial_height", file.initial_height)?.unwrap_or_default();
        let proposer_time = params.as_ref().map_or(Ok(None), ParamsFile::proposer_time);
        let initial_height = unsigned::<_, Height>(initial_height.0, "initial_height")?.max(1);
        let release = releases.at(initial_height);
        let genesis = Self {
            proposer_time: proposer_time.map_err(|error| Invalid(format!("consensus_params.{error}")))?,
            time: part("genesis_time", file.genesis_time)?.map_or(Timestamp::ZERO, |Time(time)| time),
            chain_id,
            initial_height,
            params: params.map_or_else(|| Ok(release.default_params()), ParamsFile::check)?,
            validators: validators.into_iter().map(ValidatorFile::check).collect::<Result<_, _>>()?,
            app_hash: file.app_hash.into(),
            app_state: file.app_state.map(|state| text.slice_ref(state.get().as_bytes())).unwrap_or_default(),
        };
        if !release.has_authority() && !genesis.params.authority.is_empty() {
            file.warnings.push(format!(
                "the authority parameter is not sent: CometBFT {release} has none. Check consensus.release"
            ));
        }
        // Without proposer-based timestamps, a missing genesis time can be recovered from the first block.
        let is_first_later = genesis.proposer_time.is_some_and(|rule| rule.covers(genesis.initial_height));
        ensure!(
            genesis.time != Timestamp::ZERO || !is_first_later,
            "genesis_time is missing, which a chain that begins with proposer-based timestamps needs"
        );
        genesis.validator_set().map(|_| (genesis, file.warnings))
    }

    /// The validators as a set, if the file names any.
    pub fn validator_set(&self) -> Result<Option<ValidatorSet>, Invalid> {
        let validators: Vec<Validator> =
            self.validators.iter().map(|named| named.validator.clone()).collect();
        (!validators.is_empty()).then(|| ValidatorSet::new(&validators)).transpose()
    }

    /// The file's `consensus_params`.
    #[doc(hidden)]
    pub fn params_json(&self) -> Value {
        let mut params = self.params.to_json();
        if let Some(ProposerTime { enable_height, precision, message_delay }) = self.proposer_time {
            let [precision, delay] = [precision, message_delay].map(|span| span.as_nanos().to_string());
            params["feature"] = json!({ "pbts_enable_height": enable_height.to_string() });
            params["synchrony"] = json!({ "precision": precision, "message_delay": delay });
        }
        params
    }

    /// The text of the file, in CometBFT's form and order.
    pub fn to_json(&self) -> String {
        let validator = |GenesisValidator { validator, name }: &GenesisValidator| {
            let (address, power) = (validator.address.to_string(), validator.power.to_string());
            json!({ "address": address, "pub_key": validator.pub_key, "power": power, "name": name })
        };
        let mut fields = vec![
            ("genesis_time", json!(self.time.to_string())),
            ("chain_id", json!(self.chain_id)),
            ("initial_height", json!(self.initial_height.to_string())),
            ("consensus_params", self.params_json()),
        ];
        if !self.validators.is_empty() {
            fields.push(("validators", self.validators.iter().map(validator).collect()));
        }
        fields.push(("app_hash", json!(hex::encode_upper(&self.app_hash))));
        let mut lines: Vec<String> = fields
            .iter()
            .map(|(name, value)| format!("\"{name}\": {value:#}").replace('\n', "\n  "))
            .collect();
        if !self.app_state.is_empty() {
            lines.push(format!("\"app_state\": {}", String::from_utf8_lossy(&self.app_state)));
        }
        format!("{{\n  {}\n}}\n", lines.join(",\n  "))
    }
}

impl Params {
    /// The form used in genesis files and by the RPC.
    pub fn to_json(&self) -> Value {
        crate::json::write::params(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample() -> Genesis {
        let validator = GenesisValidator::new(PublicKey::Ed25519([7; 32]), 10, "one\n\"two\"");
        let mut genesis = Genesis::new("chain", Timestamp::from_unix_nanos(1_500_000_000), vec![validator]);
        genesis.app_state = "{ \"b\":1.50,\n\"a\": 1e400 }".into();
        genesis
    }

    #[test]
    fn the_app_state_is_kept_byte_for_byte_and_numbers_may_be_bare() {
        let text = sample().to_json();
        assert_eq!(Genesis::parse(text.clone()), Ok(sample()));
        assert_eq!(Genesis::parse(text.replace("\"10\"", "10").replace("\"-1\"", "-1")), Ok(sample()));
    }

    #[test]
    fn the_cosmos_sdks_form_gives_the_same_genesis() {
        let mut genesis = sample();
        genesis.app_state = Bytes::new();
        genesis.app_hash = vec![0; 32].into();
        genesis.params.block_max_gas = 7;
        let mut file: Value = serde_json::from_str(&genesis.to_json()).unwrap();
        file["consensus"] = json!({"params": file["consensus_params"], "validators": file["validators"]});
        file["app_hash"] = format!("{}=", "A".repeat(43)).into();
        file["initial_height"] = 1.into();
        (file["consensus_params"], file["validators"]) = (json!({"block": {"max_gas": "9"}}), json!([{}]));
        let (read, warnings) = Genesis::parse_with_warnings(file.to_string(), &Releases::default()).unwrap();
        assert_eq!((read, ignored(&warnings)), (genesis, vec!["consensus_params", "validators"]));
    }

    fn ignored(warnings: &[String]) -> Vec<&str> {
        warnings.iter().map(|warning| warning.split(' ').next().unwrap()).collect()
    }

    #[test]
    fn a_file_is_read_wholly_in_the_form_that_the_sdk_chooses() {
        let params = |gas: Value| {
            let mut params = Params::default().to_json();
            params["block"]["max_gas"] = gas;
            params
        };
        let (top, hex) = (params("1".into()), "AB".repeat(32));
        let [quoted, bare] = [json!("2"), json!(2)].map(|gas| json!({"params": params(gas)}));
        for (mut file, gas, hash_bytes, expected) in [
            (json!({"initial_height": "1", "consensus": quoted}), -1, 0, vec!["consensus"]),
            (
                json!({"initial_height": "1", "consensus": 5, "consensus_params": top}),
                1,
                0,
                vec!["consensus"],
            ),
            (json!({"consensus": quoted, "consensus_params": top}), 2, 0, vec!["consensus_params"]),
            (json!({"consensus": bare, "consensus_params": top}), 1, 0, vec!["consensus"]),
            (
                json!({"consensus": quoted, "consensus_params": top, "app_hash": "AB"}),
                1,
                1,
                vec!["consensus"],
            ),
            (json!({"Initial_Height": 1, "CONSENSUS": quoted, "app_hash": hex}), 2, 48, vec!["app_hash"]),
            (
                json!({"initial_height": 1, "consensus": {"param": 1}, "x": 1}),
                -1,
                0,
                vec!["x", "consensus.param"],
            ),
            (json!({"initial_height": null, "consensus": null, "consensus_params": top}), 1, 0, vec![]),
            // Earlier releases accepted these, and so they keep their meaning.
            (json!({"initial_height": 1, "consensus": bare}), 2, 0, vec![]),
            (json!({"initial_height": 1, "consensus_params": top, "app_hash": hex}), 1, 32, vec![]),
            (json!({"consensus": bare}), 2, 0, vec!["consensus"]),
            (json!({"consensus": quoted, "app_hash": hex}), 2, 32, vec!["app_hash"]),
        ] {
            file["chain_id"] = "chain".into();
            let (read, warnings) =
                Genesis::parse_with_warnings(file.to_string(), &Releases::default()).unwrap();
            let found = (read.params.block_max_gas, read.app_hash.len(), ignored(&warnings));
            assert_eq!(found, (gas, hash_bytes, expected), "{file}");
        }
        let text = sample().to_json().replacen('{', "{\"chain_id\": \"first\",", 1);
        let text = text.replace("\"max_gas\"", "\"time_iota_ms\": \"1\", \"max_gas\"");
        let (read, warnings) = Genesis::parse_with_warnings(text, &Releases::default()).unwrap();
        assert_eq!(
            (read, ignored(&warnings)),
            (sample(), vec!["chain_id", "consensus_params.block.time_iota_ms"])
        );
    }

    #[test]
    fn proposer_time_is_off_unless_a_height_is_named_and_has_the_defaults_of_v1() {
        let with = |feature: Value, synchrony: Value| {
            let mut file = json!({"chain_id": "chain", "consensus_params": Params::default().to_json()});
            file["consensus_params"]["feature"] = feature;
            file["consensus_params"]["synchrony"] = synchrony;
            Genesis::parse(file.to_string())
        };
        let from = |height: &str| json!({"pbts_enable_height": height});
        assert_eq!(with(from("0"), json!({"precision": "0"})).unwrap().proposer_time, None);
        let genesis = with(from("7"), json!({"message_delay": 9})).unwrap();
        let expected = ProposerTime::new(7, Duration::from_millis(505), Duration::from_nanos(9));
        assert_eq!(genesis.proposer_time, expected.ok());
        assert_eq!(Genesis::parse(genesis.to_json()), Ok(genesis));
        for (feature, synchrony, cause) in [
            (from("1"), Value::Null, "genesis_time is missing"),
            (from("-1"), Value::Null, "feature.pbts_enable_height is -1"),
            (from("1"), json!({"precision": "31000000000"}), "synchrony.precision is 31s"),
            (from("1"), json!({"message_delay": "0"}), "synchrony.message_delay is 0ns"),
            (
                json!({"pbts_enable_height": 1, "vote_extensions_enable_height": 1}),
                Value::Null,
                "section abci",
            ),
        ] {
            let error = with(feature, synchrony).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn a_bad_file_is_refused_by_its_cause() {
        for (good, bad, cause) in [
            ("\"10\"", "\"0\"", "has no power"),
            ("\"10\"", "\"ten\"", "cannot read \"ten\""),
            ("\"chain\"", "\"\"", "chain_id has 0 bytes"),
            ("\"22020096\"", "\"0\"", "consensus_params.block.max_bytes is 0"),
            ("PubKeyEd25519", "PubKeySr25519", "PubKeySr25519"),
            ("BwcHBwcH", "CAcHBwcH", "correct the address or the key"),
        ] {
            let error = Genesis::parse(sample().to_json().replacen(good, bad, 1)).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
