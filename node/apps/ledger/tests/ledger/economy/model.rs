//! Coins, the example token and escrow, and counters, on plain maps.

use std::collections::BTreeMap;

use troupe_ledger::{Account, Code, Reference};

/// What a transaction means. The test turns each into an action.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    Send { to: Account, amount: u64 },
    Open,
    Mint { to: Reference, amount: u64 },
    Pay { from: Reference, to: Reference, amount: u64 },
    SetOwner { wallet: Reference, owner: Account },
    Escrow { buyer: Reference, seller: Reference, deadline: u64 },
    Settle { escrow: Reference, is_refund: bool },
    Forward { from: Reference, to: Reference },
    Migrate,
}

#[derive(Clone)]
pub struct Wallet {
    pub owner: Account,
    pub is_escrows: bool,
    pub balance: u64,
}

#[derive(Clone)]
pub struct Escrow {
    pub owner: Account,
    pub wallet: Reference,
    pub buyer: Reference,
    pub seller: Reference,
    pub deadline: u64,
    pub is_active: bool,
}

#[derive(Clone, Default)]
pub struct Model {
    pub coins: BTreeMap<Account, u64>,
    pub supply: u64,
    pub wallets: BTreeMap<Reference, Wallet>,
    pub escrows: BTreeMap<Reference, Escrow>,
    /// The count, and how many migrations it has been through.
    pub counters: BTreeMap<Reference, (u64, u32)>,
    pub migrations: u32,
}

fn unless(holds: bool, code: Code) -> Result<(), Code> {
    if holds { Ok(()) } else { Err(code) }
}

impl Model {
    pub fn coins_of(&mut self, account: Account) -> &mut u64 {
        self.coins.entry(account).or_default()
    }

    fn wallet(&mut self, wallet: Reference) -> &mut Wallet {
        self.wallets.get_mut(&wallet).expect("a known wallet")
    }

    fn pay(&mut self, from: Reference, to: Reference, amount: u64) -> Result<(), Code> {
        self.wallet(from).balance =
            self.wallet(from).balance.checked_sub(amount).ok_or(Code::ContractFailed)?;
        unless(from != to, Code::Reentry)?;
        self.wallet(to).balance += amount;
        Ok(())
    }

    fn migrate(&mut self, counter: Reference) -> Result<(), Code> {
        let (count, done) = self.counters[&counter];
        let count = count * 10u64.pow(self.migrations - done);
        self.counters.insert(counter, (count, self.migrations));
        unless(count <= 0xffff, Code::ContractFailed)
    }

    /// After an error, the model is half changed and must be dropped. `made` are the objects that the ledger made.
    pub fn apply(
        &mut self,
        (signer, admin): (Account, Account),
        height: u64,
        step: Step,
        made: &[Reference],
    ) -> Result<(), Code> {
        let made = |at: usize| made.get(at).copied().unwrap_or(Reference([0; 80]));
        match step {
            Step::Send { to, amount } => {
                *self.coins_of(signer) = self.coins_of(signer).checked_sub(amount).ok_or(Code::CannotPay)?;
                *self.coins_of(to) += amount;
            }
            Step::Open => {
                _ = self.wallets.insert(made(0), Wallet { owner: signer, is_escrows: false, balance: 0 })
            }
            Step::Mint { to, amount } => {
                unless(signer == admin, Code::ContractFailed)?;
                self.supply += amount;
                self.wallet(to).balance += amount;
            }
            Step::Pay { from, to, amount } => {
                unless(
                    self.wallet(from).owner == signer && !self.wallet(from).is_escrows,
                    Code::ContractFailed,
                )?;
                self.pay(from, to, amount)?;
            }
            Step::SetOwner { wallet, owner } => {
                unless(std::mem::replace(&mut self.wallet(wallet).owner, owner) == signer, Code::NotOwner)?;
            }
            Step::Escrow { buyer, seller, deadline } => {
                self.wallets.insert(made(1), Wallet { owner: signer, is_escrows: true, balance: 0 });
                self.escrows.insert(
                    made(0),
                    Escrow { owner: signer, wallet: made(1), buyer, seller, deadline, is_active: true },
                );
            }
            Step::Settle { escrow, is_refund } => {
                let Escrow { owner, wallet, buyer, seller, deadline, is_active } =
                    self.escrows[&escrow].clone();
                unless(is_active, Code::Deactivated)?;
                unless(if is_refund { height > deadline } else { signer == owner }, Code::ContractFailed)?;
                self.pay(wallet, if is_refund { buyer } else { seller }, self.wallets[&wallet].balance)?;
                self.escrows.entry(escrow).and_modify(|escrow| escrow.is_active = is_refund);
            }
            Step::Forward { from, to } => {
                self.migrate(from)?;
                unless(from != to, Code::Reentry)?;
                self.migrate(to)?;
                for counter in [to, from] {
                    self.counters.entry(counter).and_modify(|(count, _)| *count += 1);
                    self.migrate(counter)?;
                }
            }
            Step::Migrate => {
                unless(signer == admin, Code::NotOwner)?;
                self.migrations += 1;
            }
        }
        Ok(())
    }
}
