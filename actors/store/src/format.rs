//! The version of the layout of the data directory.

use std::io::ErrorKind;
use std::path::Path;

use troupe_os::{files, text};
use troupe_runtime::Fault;

use crate::unwritable;

const FORMAT: u32 = 1;

/// Marks a new data directory with this format, and refuses one of another.
pub fn check_format(dir: &Path) -> Result<(), Fault> {
    let path = dir.join("FORMAT");
    match text::read(&path) {
        Ok(found) if found.trim().parse() == Ok(FORMAT) => Ok(()),
        Ok(found) => Err(Fault::halt(
            format!(
                "{} says that the data has format {:?}, and this Troupe reads format {FORMAT}",
                path.display(),
                found.trim()
            ),
            "Run the release of Troupe that wrote it, or a later one",
        )),
        Err(error) if error.kind() == ErrorKind::NotFound => files::create_dir(dir)
            .and_then(|()| files::replace(&path, format!("{FORMAT}\n").as_bytes(), 0o644))
            .map_err(|error| unwritable(format!("{}: {error}", path.display()))),
        Err(error) => {
            Err(Fault::halt(format!("cannot read {}: {error}", path.display()), "Check its permissions"))
        }
    }
}
