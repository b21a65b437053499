//! The rule that makes every actor replaceable.

use std::fs;
use std::path::Path;

#[test]
fn no_actor_crate_depends_on_another() {
    let actors: Vec<_> =
        fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../actors")).unwrap().collect();
    assert!(actors.len() > 10);
    for folder in actors.into_iter().map(|entry| entry.unwrap().path()) {
        let manifest: toml::Table = fs::read_to_string(folder.join("Cargo.toml")).unwrap().parse().unwrap();
        let name = format!("troupe-{}", folder.file_name().unwrap().display());
        assert_eq!(manifest["package"]["name"].as_str(), Some(name.as_str()));
        let tables = ["dependencies", "dev-dependencies", "build-dependencies"]
            .map(|table| manifest.get(table)?.as_table());
        for dependency in
            tables.into_iter().flatten().flat_map(toml::Table::keys).filter(|key| key.starts_with("troupe-"))
        {
            assert!(
                ["troupe-messages", "troupe-os", "troupe-proto", "troupe-runtime", "troupe-trace"]
                    .contains(&dependency.as_str()),
                "{name} needs {dependency}"
            );
        }
    }
}
