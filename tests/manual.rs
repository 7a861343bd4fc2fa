//! The commands and the jobs of the manual, and the examples that the program holds.
#![cfg(unix)]

use std::path::Path;
use std::process::Command;

use crate::common::{Folder, Outcome, repository};

fn page(name: &str) -> String {
    std::fs::read_to_string(repository(name)).unwrap()
}

/// Follows a tutorial in an empty folder. A command is an indented line outside a fence, and ends with the
/// status that its comment names. A fence is saved if the line before it ends with a file's name and a colon.
fn follow(tutorial: &str) -> (Folder, String) {
    let (text, mut script) = (page(&format!("docs/tutorials/{tutorial}.md")), "set -e\n".to_owned());
    let parts: Vec<&str> = text.split("```").collect();
    for pair in parts.chunks(2) {
        for command in pair[0].lines().filter_map(|line| line.strip_prefix("    ")) {
            script += &match command.split_once("# exits with ") {
                Some((command, status)) => {
                    format!("status=0; {command} || status=$?; test $status = {status}\n")
                }
                None => format!("{command}\n"),
            };
        }
        let name = pair[0].trim_end().strip_suffix("`:").and_then(|before| before.rsplit('`').next());
        if let Some((name, (_, content))) = name.zip(pair.get(1).and_then(|fence| fence.split_once('\n'))) {
            script += &format!("cat > {name} <<'END'\n{content}END\n");
        }
    }
    let (folder, program) = (Folder::new(), Path::new(env!("CARGO_BIN_EXE_billet")));
    let path = format!("{}:{}", program.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &script])
        .current_dir(folder.path(""))
        .env("PATH", path)
        .env_remove("BILLET_PLUGIN_PATH");
    // The plugin's builds share those of the other tests.
    shell.env_remove("CARGO_TARGET_DIR").env("CARGO_BUILD_BUILD_DIR", crate::plugins::crates::target());
    shell.envs([("CARGO_NET_OFFLINE", "true"), ("CARGO_INCREMENTAL", "0")]);
    shell.env("CARGO_PROFILE_DEV_DEBUG", "false");
    let printed = Outcome::of(shell).expect(0, &[]).text.clone();
    (folder, printed)
}

/// Asserts that the commands print each number that a tutorial sets in bold, to its digits.
fn check(tutorial: &str) {
    let ((_folder, printed), text) = (follow(tutorial), page(&format!("docs/tutorials/{tutorial}.md")));
    let numbers: Vec<f64> = printed.split_whitespace().filter_map(|word| word.parse().ok()).collect();
    let claims: Vec<&str> = text.split("**").skip(1).step_by(2).collect();
    assert!(!claims.is_empty());
    for claim in claims {
        let want: f64 = claim.replace('−', "-").parse().unwrap();
        let unit = 0.1_f64.powi(claim.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32));
        assert!(numbers.iter().any(|got| (got - want).abs() <= unit), "no {claim} in:\n{printed}");
    }
}

#[test]
fn the_tutorial_on_forming_runs() {
    check("form-a-sheet");
}

#[test]
fn the_tutorial_on_forging_runs() {
    check("forge-a-billet");
}

#[test]
fn the_tutorial_on_porous_media_runs() {
    check("consolidate-soil");
}

#[test]
fn the_tutorial_on_algorithms_runs() {
    check("compare-algorithms");
}

#[test]
fn the_tutorial_on_plugins_runs() {
    check("write-a-plugin");
}

#[test]
fn the_jobs_in_the_manual_run() {
    for name in ["README.md", "docs/jobs.md", "docs/contact.md", "docs/dynamics.md"] {
        let text = page(name);
        let jobs = text.split("```ron\n").skip(1).filter(|fence| fence.starts_with("(\n    mesh:"));
        for job in jobs.filter_map(|fence| fence.split("```").next()) {
            let results = billet_fem::Job::from_ron(job).and_then(|job| job.run()).unwrap();
            assert!(results.probes().all(|(_, values)| values.last().unwrap().is_normal()), "{name}");
        }
    }
}

#[test]
fn the_readme_has_no_command_that_nothing_runs() {
    let (readme, script) = (page("README.md"), page(".ci/run"));
    for command in
        readme.split("```").step_by(2).flat_map(str::lines).filter_map(|line| line.strip_prefix("    "))
    {
        let command = command.split('#').next().unwrap().trim();
        assert!(script.contains(command), "`{command}` is not in .ci/run");
    }
}

#[test]
fn examples_come_with_their_files_and_overwrite_nothing() {
    let folder = Folder::new();
    folder.billet(&["init"]).expect(0, &["rolling", "Deep rolling", "matrices/solvers"]);
    folder.billet(&["init", "roling"]).expect(2, &["did you mean `rolling`"]);
    for name in ["bar", "closed_die", "incremental_forming"] {
        folder.billet(&["init", name, "a b"]).expect(0, &[]);
        folder.billet(&["check", &format!("a b/{name}.ron")]).expect(0, &[]);
    }
    folder.billet(&["init", "matrices/contact"]).expect(0, &["jobs/die.stl", "billet matrix contact.ron"]);
    folder
        .billet(&["init", "matrices/punch"])
        .expect(0, &["verify/punch.ron", "billet matrix matrices/punch.ron"]);
    folder.write("rolling.ron", "mine");
    folder.billet(&["init", "rolling"]).expect(2, &["exists"]);
    assert_eq!(folder.read("rolling.ron"), "mine");
}

#[test]
fn shells_complete_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        Folder::new().billet(&["completions", shell]).expect(0, &["resume", "convert"]);
    }
}
