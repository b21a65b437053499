//! Moving a home from CometBFT to Troupe, and back.

use crate::Error;
use crate::config::Config;

pub(crate) fn check_imported(_config: &Config) -> Result<(), Error> {
    Ok(())
}
