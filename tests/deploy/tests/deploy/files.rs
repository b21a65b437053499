//! The files of `deploy/`, as far as they can be checked with no container engine or service manager.

use std::collections::BTreeSet;
use std::process::Command;

use troupe_harness::Home;
use yaml_rust2::Yaml;

use crate::{binary, documents, path, read, run};

fn items(list: &Yaml) -> &[Yaml] {
    list.as_vec().map_or(&[], Vec::as_slice)
}

fn text(value: &Yaml) -> &str {
    value.as_str().unwrap_or_else(|| panic!("{value:?} is no string"))
}

#[test]
fn promtool_passes_the_settings_and_every_rule() {
    run(Command::new("promtool").args(["check", "config"]).arg(path("deploy/prometheus/prometheus.yml")));
    run(Command::new("promtool").args(["check", "rules"]).arg(path("deploy/prometheus/alerts.yml")));
    run(Command::new("promtool").args(["test", "rules"]).arg(path("tests/deploy/alerts.test.yml")));
    let (rules, tests) =
        (documents("deploy/prometheus/alerts.yml"), documents("tests/deploy/alerts.test.yml"));
    let alerts: Vec<_> =
        items(&rules[0]["groups"][0]["rules"]).iter().map(|rule| text(&rule["alert"])).collect();
    let tested = items(&tests[0]["tests"]).iter().map(|test| text(&test["alert_rule_test"][1]["alertname"]));
    assert_eq!(alerts, tested.collect::<Vec<_>>());
    let page = read("docs/monitoring.md");
    assert!(alerts.len() > 10 && alerts.iter().all(|alert| page.contains(&format!("`{alert}`"))));
}

#[test]
fn systemd_accepts_the_unit_and_finds_it_hardened() {
    let scratch = Home::init(binary("TROUPE"));
    // It checks that the program exists.
    let unit = read("deploy/systemd/troupe.service");
    scratch
        .write("troupe.service", &unit.replace("/usr/local/bin/troupe", binary("TROUPE").to_str().unwrap()));
    let file = scratch.path().join("troupe.service");
    let remarks = run(Command::new("systemd-analyze").arg("verify").arg(&file));
    // An unknown key or a bad value is only a remark.
    assert!(!remarks.contains("troupe.service"), "{remarks}");
    run(Command::new("systemd-analyze").args(["security", "--offline=true", "--threshold=20"]).arg(&file));
}

#[test]
fn the_yaml_parses_and_sets_only_keys_that_troupe_has() {
    let reference = read("docs/configuration.md");
    let keys = reference.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next());
    let known: BTreeSet<_> =
        keys.map(|key| format!("CMT_{}", key.to_uppercase().replace(['.', '-'], "_"))).collect();
    let mut variables = 0;
    for folder in ["compose", "grafana", "kubernetes", "prometheus"] {
        for entry in std::fs::read_dir(path("deploy").join(folder)).unwrap() {
            let file = format!("deploy/{folder}/{}", entry.unwrap().file_name().display());
            let parsed = documents(&file);
            assert!(!parsed.is_empty() && parsed.iter().all(Yaml::is_hash), "{file}");
            for word in read(&file).split(|c: char| !c.is_ascii_alphanumeric() && c != '_') {
                variables += usize::from(word.starts_with("CMT_"));
                assert!(!word.starts_with("CMT_") || known.contains(word), "{file}: {word}");
            }
        }
    }
    assert!(variables > 20);
}

#[test]
fn kubernetes_cannot_run_two_validators_or_restart_a_stalled_one() {
    let files = &documents("deploy/kubernetes/kustomization.yaml")[0]["resources"];
    let all: Vec<_> = items(files)
        .iter()
        .flat_map(|file| documents(&format!("deploy/kubernetes/{}", text(file))))
        .collect();
    let find = |kind: &str, name: &str| {
        let found =
            all.iter().find(|one| text(&one["kind"]) == kind && text(&one["metadata"]["name"]) == name);
        &found.unwrap_or_else(|| panic!("no {kind} {name}"))["spec"]
    };
    let validator = find("StatefulSet", "validator");
    assert_eq!(validator["replicas"].as_i64(), Some(1));
    let claim = text(&validator["template"]["spec"]["volumes"][0]["persistentVolumeClaim"]["claimName"]);
    let modes = items(&find("PersistentVolumeClaim", claim)["accessModes"]);
    assert_eq!(modes.iter().map(text).collect::<Vec<_>>(), ["ReadWriteOncePod"]);
    for set in [validator, find("StatefulSet", "sentry")] {
        let container = &set["template"]["spec"]["containers"][0];
        let paths =
            ["livenessProbe", "readinessProbe"].map(|probe| text(&container[probe]["httpGet"]["path"]));
        assert_eq!(paths, ["/health", "/ready"]);
        assert_eq!(
            find("Service", text(&set["serviceName"]))["publishNotReadyAddresses"].as_bool(),
            Some(true)
        );
    }
}

#[test]
fn the_first_command_of_compose_makes_its_homes_once() {
    let (scratch, compose) = (Home::init(binary("TROUPE")), &documents("deploy/compose/compose.yaml")[0]);
    let words: Vec<_> = items(&compose["services"]["init"]["entrypoint"]).iter().map(text).collect();
    let script = words[2].replace("troupe", binary("TROUPE").to_str().unwrap());
    let [first, second] = [(); 2].map(|()| {
        run(Command::new(words[0]).args([words[1], &script]).current_dir(scratch.path()));
        scratch.read("node3/config/genesis.json")
    });
    assert_eq!(first, second);
    for name in ["node1", "node2", "node3"] {
        assert_eq!(text(&compose["services"][name]["command"][2]), name);
        assert!(scratch.read("node0/config/config.toml").contains(&format!("@{name}:26656")));
    }
}
