//! The `billet new-plugin` command.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::{Path, PathBuf};

use billet_core::plugin::{KINDS, KindInfo};

use super::progress;
use crate::{Error, ErrorKind, Plugins, Result};

macro_rules! template {
    ($($part:literal),*) => {
        include_str!(concat!("../../sdk/templates/", $($part),*))
    };
}

macro_rules! sources {
    ($($kind:literal)*) => { &[$(($kind, template!($kind, ".rs"))),*] };
}

/// The source of each kind's plugin, which is called `Template` there.
const SOURCES: &[(&str, &str)] = sources!(
    "mesh" "element" "material" "yield" "hardening" "kinematic" "algorithm" "integrator"
    "increment" "strategy" "forcing" "solver" "preconditioner" "smoother" "reader" "writer"
    "cycle" "tool" "contact" "friction" "remesher"
);

const TEST: &str = "\n#[test]\nfn conforms() {\n    billet_sdk::conformance::assert_conforms();\n}\n";

/// Packages that would stand in for a crate that the plugin needs.
const TAKEN_PACKAGES: [&str; 8] =
    ["std", "core", "alloc", "test", "proc-macro", "billet-sdk", "billet-core", "billet-macros"];

/// Words that Rust or RON reads as something else than a name.
const KEYWORDS: [&str; 3] = ["Self", "Some", "None"];

/// Names that the sdk's macros use without a path.
const MACRO_NAMES: [&str; 6] = ["Ok", "Err", "Clone", "Debug", "Option", "Result"];

#[derive(clap::Args)]
pub struct Arguments {
    /// The extension point, such as yield, element or solver; `billet plugins` lists them
    kind: String,
    /// A new or empty folder; the plugin takes its name, in CamelCase
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The folder of billet-sdk [default: the one that this billet was built from]
    #[arg(long, value_name = "PATH")]
    sdk: Option<PathBuf>,
}

pub fn run(Arguments { kind, folder, sdk }: Arguments) -> Result<()> {
    let unknown = || Error::unknown("kind", &kind, KINDS.iter().map(|kind| kind.name));
    let kind = KINDS.iter().find(|known| known.name == kind).ok_or_else(unknown)?;
    if folder.exists() && !folder.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
        return Err(Error::input(format!("{} exists and is not an empty folder", folder.display()))
            .help("name a new folder; nothing is overwritten"));
    }
    let (names, sdk) = (Names::of(&folder, kind)?, find_sdk(sdk)?);
    let library = format!("target/release/{DLL_PREFIX}{}{DLL_SUFFIX}", names.package.replace('-', "_"));
    // A JSON string is also a TOML string.
    let quoted_sdk = serde_json::Value::from(sdk.to_string_lossy()).to_string();
    let manifest =
        template!("manifest.toml").replace("{package}", &names.package).replace("{sdk}", &quoted_sdk);
    let readme = template!("README.md")
        .replace("{name}", &names.plugin)
        .replace("{kind}", kind.name)
        .replace("{purpose}", kind.purpose)
        .replace("{library}", &library);
    let mut files = vec![
        ("src/lib.rs", source(kind, &names.plugin)?),
        ("Cargo.toml", manifest),
        ("README.md", readme),
        (".gitignore", "/target\n".to_owned()),
    ];
    // With Billet's own lock file the plugin gets the versions that are already downloaded.
    for name in ["Cargo.lock", "rustfmt.toml"] {
        files.extend(fs::read_to_string(sdk.with_file_name(name)).map(|text| (name, text)));
    }
    for (name, text) in files {
        let path = folder.join(name);
        let written = fs::create_dir_all(folder.join("src")).and_then(|()| fs::write(&path, text));
        written.map_err(|cause| Error::writing(&path, cause).into_kind(ErrorKind::Input))?;
    }
    progress::say(&format!(
        "Wrote the {} plugin {} into {folder}. Next:\n\n    cd {folder}\n    cargo test\n    \
         cargo build --release\n    billet run JOB.ron --plugin {library}",
        kind.name,
        names.plugin,
        folder = folder.display(),
    ));
    Ok(())
}

struct Names {
    package: String,
    plugin: String,
}

impl Names {
    fn of(folder: &Path, kind: &KindInfo) -> Result<Self> {
        let absolute = std::path::absolute(folder).unwrap_or_default();
        let written = absolute.file_name().unwrap_or_default().to_string_lossy();
        let refuse = |cause: &str| {
            Error::input(format!("a plugin cannot be named after `{written}`: {cause}"))
                .help(format!("choose another folder name, such as my-{}", kind.name))
        };
        let is_separator = |c: char| "-_ .".contains(c);
        if !written.starts_with(|c: char| c.is_ascii_alphabetic())
            || !written.chars().all(|c| c.is_ascii_alphanumeric() || is_separator(c))
        {
            return Err(refuse(
                "it must start with a letter, and hold only ASCII letters, digits, `-` and `_`",
            ));
        }
        let words = written.split(is_separator).filter(|word| !word.is_empty());
        let plugin: String = words.map(|word| word[..1].to_uppercase() + &word[1..]).collect();
        let package = written.to_lowercase().replace([' ', '.'], "-");
        if KEYWORDS.contains(&plugin.as_str()) || TAKEN_PACKAGES.contains(&package.replace('_', "-").as_str())
        {
            return Err(refuse("that name is reserved"));
        }
        if Plugins::builtin()?.names().any(|known| known == (kind.name, &plugin)) {
            return Err(refuse(&format!("the {} `{plugin}` is built in", kind.name)));
        }
        Ok(Self { package, plugin })
    }
}

fn find_sdk(given: Option<PathBuf>) -> Result<PathBuf> {
    let path = given.unwrap_or_else(|| Path::new(env!("CARGO_MANIFEST_DIR")).join("sdk"));
    let is_sdk = |folder: &PathBuf| {
        fs::read_to_string(folder.join("Cargo.toml")).is_ok_and(|text| text.contains("name = \"billet-sdk\""))
    };
    [path.clone(), path.join("sdk")].into_iter().flat_map(fs::canonicalize).find(is_sdk).ok_or_else(|| {
        Error::input(format!("there is no billet-sdk in {}", path.display()))
            .help("give --sdk the folder `sdk` of the source that this billet was built from")
    })
}

fn source(kind: &KindInfo, name: &str) -> Result<String> {
    let missing = || Error::input(format!("the kind `{}` has no template", kind.name));
    let (_, template) = SOURCES.iter().find(|(known, _)| *known == kind.name).ok_or_else(missing)?;
    let code = template.lines().filter(|line| !line.trim_start().starts_with("//"));
    let mut used = code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric())).chain(MACRO_NAMES);
    // A struct of that name would hide what the code means by it.
    let source = if used.any(|word| word == name) {
        template
            .replace("Template", &format!("{name}Parameters"))
            .replace(&format!("!({name}Parameters:"), &format!("!({name}Parameters as \"{name}\":"))
    } else {
        template.replace("Template", name)
    };
    Ok(source + TEST)
}
