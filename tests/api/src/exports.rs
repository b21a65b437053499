//! Finds what a crate exports, following its re-exports into the other crates of the workspace.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::error::Error;
use std::fs;
use std::path::Path;

use rustdoc_types::{Crate, Id, Item, ItemEnum, ItemKind};

pub type Crates = BTreeMap<String, Crate>;

/// The path at which an item is defined, and its kind, since a module and a function may share a name.
type Definition = (Vec<String>, String);

pub fn read_crates(folder: &Path) -> Result<Crates, Box<dyn Error>> {
    let mut crates = Crates::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if let Some(name) = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".json")) {
            crates.insert(name.to_owned(), serde_json::from_slice(&fs::read(&path)?)?);
        }
    }
    Ok(crates)
}

/// An item, and the shortest path by which a user can name it.
pub struct Export<'a> {
    pub path: String,
    pub home: &'a Crate,
    pub item: &'a Item,
}

#[derive(Default)]
pub struct Exports<'a> {
    /// Every public path.
    pub paths: BTreeSet<String>,
    pub items: BTreeMap<Definition, Export<'a>>,
    /// The public paths of re-exported items and modules of other projects, by where they are defined.
    pub foreign: BTreeMap<Vec<String>, String>,
}

fn definition(home: &Crate, id: Id) -> Option<Definition> {
    home.paths.get(&id).map(|summary| (summary.path.clone(), format!("{:?}", summary.kind)))
}

/// The item itself, which may be described in another crate's file.
fn resolve<'a>(crates: &'a Crates, home: &'a Crate, id: Id) -> Option<(&'a Crate, &'a Item)> {
    if let Some(item) = home.index.get(&id) {
        return Some((home, item));
    }
    let wanted = home.paths.get(&id)?;
    let owner = crates.get(&wanted.path[0])?;
    let (id, _) = owner.paths.iter().find(|(_, it)| it.path == wanted.path && it.kind == wanted.kind)?;
    Some((owner, owner.index.get(id)?))
}

impl<'a> Exports<'a> {
    pub fn of(crates: &'a Crates, name: &str) -> Result<Self, String> {
        let root = crates.get(name).ok_or(format!("there is no {name}.json"))?;
        let mut exports = Self::default();
        let mut modules = VecDeque::from([(name.to_owned(), root, &root.index[&root.root])]);
        while let Some((prefix, home, module)) = modules.pop_front() {
            let ItemEnum::Module(module) = &module.inner else { continue };
            for member in module.items.iter().map(|id| &home.index[id]) {
                let (path, id) = match &member.inner {
                    ItemEnum::Use(import) if import.is_glob => (prefix.clone(), import.id),
                    ItemEnum::Use(import) => (format!("{prefix}::{}", import.name), import.id),
                    _ => {
                        (format!("{prefix}::{}", member.name.as_deref().unwrap_or_default()), Some(member.id))
                    }
                };
                exports.paths.insert(path.clone());
                let Some(id) = id else { continue };
                match resolve(crates, home, id) {
                    Some((owner, item)) if item.inner.item_kind() == ItemKind::Module => {
                        modules.push_back((path, owner, item));
                    }
                    Some((home, item)) => {
                        let defined = definition(home, item.id).ok_or(format!("{path} has no definition"))?;
                        exports.items.entry(defined).or_insert(Export { path, home, item });
                    }
                    None => exports.foreign.extend(definition(home, id).map(|(defined, _)| (defined, path))),
                }
            }
        }
        Ok(exports)
    }

    pub fn path_of(&self, home: &Crate, id: Id) -> Option<&str> {
        self.items.get(&definition(home, id)?).map(|export| export.path.as_str())
    }
}
