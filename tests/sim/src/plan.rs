//! What a seed makes of a network before it starts.

use std::collections::BTreeMap;
use std::time::Duration;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use troupe_messages::chain::{Hash, Height, KeyKind, PrivateKey, ProposerTime};

use crate::byzantine::Vice;
use crate::{Dice, Trouble};

pub(crate) const CHAIN_ID: &str = "simulated";
/// How far an honest clock may be off, in milliseconds.
pub(crate) const MAX_SKEW: i64 = 3000;
const FULL_MESH_UP_TO: usize = 8;
/// CometBFT's default. With those that dial in, a node has about twice as many peers.
const WIDE_AREA_DIALS: usize = 10;
const CASCADE_MIN_BYTES: usize = 1 << 20;
const SHORT_TIMEOUTS: &str = r#"
timeout_propose = "250ms"
timeout_propose_delta = "50ms"
timeout_prevote = "80ms"
timeout_prevote_delta = "30ms"
timeout_precommit = "80ms"
timeout_precommit_delta = "30ms"
timeout_commit = "100ms"
peer_query_maj23_sleep_duration = "300ms"
"#;

/// One machine.
#[derive(Clone, Debug)]
pub(crate) struct Seat {
    /// Which validator key it holds. Twins share one.
    pub(crate) key: usize,
    pub(crate) vice: Option<Vice>,
    pub(crate) skew_millis: i64,
    pub(crate) dials: Vec<usize>,
    /// Its application keeps its state only at multiples of this height.
    pub(crate) persists_every: Height,
    /// Without them it gossips as CometBFT does.
    pub(crate) has_extra_channels: bool,
    /// It announces parts as others do, and sends none.
    pub(crate) withholds_parts: bool,
}

/// A network, and how long it suffers.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(crate) seed: u64,
    pub(crate) seats: Vec<Seat>,
    pub(crate) keys: Vec<PrivateKey>,
    pub(crate) powers: Vec<u64>,
    /// At each height, the application gives this key this power.
    pub(crate) changes: BTreeMap<Height, (usize, u64)>,
    pub(crate) extensions_from: Height,
    pub(crate) proposer_time: Option<ProposerTime>,
    /// Its `[consensus]` section.
    pub(crate) settings: String,
    pub(crate) cascade_min_bytes: usize,
    pub(crate) is_wide_area: bool,
    /// A seat that misses the first two thirds of the storm, and so has blocks to sync.
    pub(crate) absentee: Option<usize>,
    pub(crate) trouble: Option<(u64, Trouble)>,
    /// How many transactions, one after another, must then be committed everywhere.
    pub(crate) txs_after_healing: usize,
    /// How long the faults last.
    pub storm: Duration,
}

pub(crate) fn key_of(purpose: &str, seed: u64, index: usize) -> PrivateKey {
    PrivateKey::from_secret(KeyKind::Ed25519, Hash::of(format!("{purpose} {seed} {index}").as_bytes()).0)
        .expect("any 32 bytes are an Ed25519 key")
}

fn is_tolerable(powers: &[u64], vices: &[Option<Vice>]) -> bool {
    let faulty: u64 =
        powers.iter().zip(vices).filter(|(_, vice)| vice.is_some()).map(|(power, _)| power).sum();
    3 * faulty < powers.iter().sum()
}

impl Plan {
    /// Mostly 4 to 7 validators, and now and then up to 16.
    pub fn new(seed: u64) -> Self {
        let dice = &mut Dice::seed_from_u64(!seed);
        let validators = if dice.random_ratio(1, 100) {
            dice.random_range(8..=16)
        } else {
            *[4, 4, 4, 4, 4, 4, 4, 5, 6, 7].choose(dice).unwrap_or(&4)
        };
        Self::of_size(seed, validators)
    }

    /// With this many validators at genesis.
    pub fn of_size(seed: u64, validators: usize) -> Self {
        let dice = &mut Dice::seed_from_u64(seed);
        let most = *[1, 1, 3, 10].choose(dice).unwrap_or(&1);
        let mut powers: Vec<u64> = (0..validators).map(|_| dice.random_range(1..=most)).collect();
        // One more node follows the chain, and may be made a validator.
        powers.extend(dice.random_ratio(1, 5).then_some(0));
        let mut vices = vec![None; powers.len()];
        for key in 0..if dice.random_ratio(3, 4) { validators } else { 0 } {
            vices[key] = Vice::ALL.choose(dice).copied();
            if !is_tolerable(&powers, &vices) {
                vices[key] = None;
            }
        }
        let twins = (0..validators).filter(|key| vices[*key] == Some(Vice::Twin));
        let keys: Vec<usize> = (0..powers.len()).chain(twins).collect();
        let mut seats: Vec<Seat> = keys.into_iter().map(|key| Seat::new(key, vices[key], dice)).collect();
        wire(&mut seats, dice);
        let (skips_pause, makes_empty_blocks) = (dice.random_ratio(1, 4), dice.random_ratio(3, 4));
        let proposer_time = choose_proposer_time(&mut seats, dice);
        let absentee = dice.random_ratio(1, 12).then(|| dice.random_range(0..seats.len()));
        let mut plan = Self {
            seed,
            absentee,
            proposer_time,
            trouble: None,
            txs_after_healing: 2,
            seats,
            keys: (0..powers.len()).map(|index| key_of("validator", seed, index)).collect(),
            changes: changes(powers.clone(), &vices, most, dice),
            powers,
            extensions_from: *[0, 0, 1, 3].choose(dice).unwrap_or(&0),
            settings: format!("{SHORT_TIMEOUTS}create_empty_blocks = {makes_empty_blocks}\n"),
            // These blocks have a few parts at most, so only a low threshold tries the cascade under faults.
            cascade_min_bytes: if seed % 4 == 3 { 1 } else { CASCADE_MIN_BYTES },
            is_wide_area: false,
            storm: Duration::from_millis(dice.random_range(if absentee.is_some() {
                5000..8000
            } else {
                1500..3500
            })),
        };
        // Work takes no virtual time, so a lone validator with no pause would make blocks without end in one instant.
        let is_alone =
            |height: &Height| plan.powers_at(height + 2).iter().filter(|power| **power > 0).count() == 1;
        let skips_pause = skips_pause && validators > 1 && !plan.changes.keys().any(is_alone);
        plan.settings += &format!("skip_timeout_commit = {skips_pause}\n");
        plan
    }

    /// Honest validators, or one and a follower, in calm weather. The disk of the first has `trouble` after so many steps.
    pub fn with_trouble(validators: usize, trouble: Option<(u64, Trouble)>) -> Self {
        let seat = |key| Seat {
            key,
            vice: None,
            skew_millis: 0,
            dials: (0..key).collect(),
            persists_every: 2,
            has_extra_channels: true,
            withholds_parts: false,
        };
        let seed = trouble.map_or(0, |(steps, _)| steps);
        let powers: Vec<u64> =
            std::iter::repeat_n(1, validators).chain((validators == 1).then_some(0)).collect();
        Self {
            seed,
            seats: (0..powers.len()).map(seat).collect(),
            keys: (0..powers.len()).map(|index| key_of("validator", 0, index)).collect(),
            powers,
            changes: BTreeMap::from([(1, (0, 2))]),
            extensions_from: 2,
            proposer_time: None,
            settings: SHORT_TIMEOUTS.into(),
            cascade_min_bytes: CASCADE_MIN_BYTES,
            is_wide_area: false,
            absentee: None,
            trouble,
            txs_after_healing: 3,
            storm: Duration::ZERO,
        }
    }

    /// Honest validators on CometBFT's timeouts, with a pause between blocks in which transactions can spread.
    pub(crate) fn wide_area(seed: u64, validators: usize, has_extra_channels: bool) -> Self {
        let (mut plan, dice) = (Self::with_trouble(validators, None), &mut Dice::seed_from_u64(seed));
        let all: Vec<usize> = (0..plan.seats.len()).collect();
        let mut pairs = std::collections::BTreeSet::new();
        for (own, seat) in plan.seats.iter_mut().enumerate() {
            let is_new = |other: &usize| *other != own && pairs.insert((own.min(*other), own.max(*other)));
            seat.dials = all.sample(dice, WIDE_AREA_DIALS).copied().filter(is_new).collect();
            seat.has_extra_channels = has_extra_channels;
        }
        let settings = "timeout_commit = \"3s\"\n".into();
        Self { seed, settings, is_wide_area: true, changes: BTreeMap::new(), extensions_from: 0, ..plan }
    }

    /// Honest validators whose clocks are off by so many milliseconds.
    pub(crate) fn with_clocks(skews: &[i64], rule: ProposerTime, pause: Duration) -> Self {
        let mut plan = Self::with_trouble(skews.len(), None);
        plan.seats.iter_mut().zip(skews).for_each(|(seat, skew)| seat.skew_millis = *skew);
        let settings =
            SHORT_TIMEOUTS.replace("commit = \"100ms", &format!("commit = \"{}ms", pause.as_millis()));
        Self { proposer_time: Some(rule), settings, changes: BTreeMap::new(), ..plan }
    }

    /// By key.
    pub(crate) fn powers_at(&self, height: Height) -> Vec<u64> {
        let mut powers = self.powers.clone();
        self.changes.range(..height.saturating_sub(1)).for_each(|(_, (key, power))| powers[*key] = *power);
        powers
    }

    pub(crate) fn is_honest(&self, key: usize) -> bool {
        self.seats[key].vice.is_none()
    }
}

impl Seat {
    fn new(key: usize, vice: Option<Vice>, dice: &mut Dice) -> Self {
        let reach = *[0, 20, if vice.is_some() { 3_600_000 } else { MAX_SKEW }].choose(dice).unwrap_or(&0);
        let skew_millis = dice.random_range(-reach..=reach);
        Self {
            key,
            vice,
            skew_millis,
            dials: Vec::new(),
            persists_every: dice.random_range(1..=4),
            has_extra_channels: dice.random_ratio(5, 6),
            withholds_parts: false,
        }
    }
}

/// One chain in four takes block time from the proposer, and then its honest clocks keep within the precision.
fn choose_proposer_time(seats: &mut [Seat], dice: &mut Dice) -> Option<ProposerTime> {
    const NARROWING: i64 = 20;
    let enable_height = dice.random_ratio(1, 4).then(|| dice.random_range(1..6))?;
    seats.iter_mut().filter(|seat| seat.vice.is_none()).for_each(|seat| seat.skew_millis /= NARROWING);
    let millis = [2 * (MAX_SKEW / NARROWING) as u64, dice.random_range(20..500)];
    let [precision, delay] = millis.map(Duration::from_millis);
    ProposerTime::new(enable_height, precision, delay).ok()
}

/// The honest are joined in a ring, so that the others cannot cut them apart.
fn wire(seats: &mut [Seat], dice: &mut Dice) {
    let all: Vec<usize> = (0..seats.len()).collect();
    let mut honest: Vec<usize> = all.iter().copied().filter(|seat| seats[*seat].vice.is_none()).collect();
    honest.shuffle(dice);
    let is_mesh = seats.len() <= FULL_MESH_UP_TO && dice.random_ratio(3, 4);
    for (own, seat) in seats.iter_mut().enumerate() {
        let next =
            honest.iter().position(|seat| *seat == own).map(|place| honest[(place + 1) % honest.len()]);
        let others = if is_mesh {
            all[..own].to_vec()
        } else {
            all.sample(dice, all.len().ilog2() as usize / 2 + 1).copied().collect()
        };
        seat.dials = others.into_iter().chain(next).filter(|other| *other != own).collect();
        seat.dials.sort_unstable();
        seat.dials.dedup();
    }
}

fn changes(
    mut powers: Vec<u64>,
    vices: &[Option<Vice>],
    most: u64,
    dice: &mut Dice,
) -> BTreeMap<Height, (usize, u64)> {
    let mut changes = BTreeMap::new();
    for height in 1..if dice.random_bool(0.5) { 30 } else { 0 } {
        let (key, power) = (dice.random_range(0..powers.len()), dice.random_range(0..=most + 1));
        let mut changed = powers.clone();
        changed[key] = power;
        if dice.random_ratio(1, 3) && changed != powers && is_tolerable(&changed, vices) {
            changes.insert(height, (key, power));
            powers = changed;
        }
    }
    changes
}
