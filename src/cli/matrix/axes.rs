//! The combinations that a matrix asks for.

use billet_core::job::{outline, syntax};
use billet_core::plugin::{KINDS, Registry};

use super::file::{Matrix, Member};
use crate::{Error, Result};

/// The most combinations of one matrix, before exclusions.
const MOST_RUNS: usize = 10_000;

/// One `--set`, and where the matrix gives it.
#[derive(Clone)]
pub struct Setting {
    pub path: String,
    pub value: String,
    pub keys: Vec<String>,
}

impl Setting {
    fn new(path: &str, member: &Member) -> Self {
        Self { path: path.to_owned(), value: member.canonical(), keys: member.keys.clone() }
    }

    pub fn argument(&self) -> String {
        format!("{}={}", self.path, self.value)
    }

    /// Whether it is `other`, or the plugin that `other` gives by its bare name.
    fn matches(&self, other: &Self) -> bool {
        self.path == other.path && [&self.value, outline::split_name(&self.value).0].contains(&&*other.value)
    }
}

pub struct Grid {
    /// What every run sets first.
    pub fixed: Vec<Setting>,
    /// The paths that vary, in written order.
    pub paths: Vec<String>,
    /// For each run, a setting for each of `paths`. The last axis changes fastest.
    pub combinations: Vec<Vec<Setting>>,
    pub excluded: usize,
    /// The rules for runs whose analysis may give up.
    pub may_stop: Vec<Vec<Setting>>,
}

impl Grid {
    pub fn new(matrix: &Matrix, registry: &Registry) -> Result<Self> {
        let mut grid = Self {
            fixed: Vec::new(),
            paths: Vec::new(),
            combinations: vec![Vec::new()],
            excluded: 0,
            may_stop: Vec::new(),
        };
        for member in matrix.members("set") {
            grid.admit(member.key()).map_err(|error| matrix.blame(&member.keys, error))?;
            grid.fixed.push(Setting::new(member.key(), &member));
        }
        for axis in matrix.members("vary") {
            let paths = split_paths(axis.key());
            for &path in &paths {
                grid.admit(path).map_err(|error| matrix.blame(&axis.keys, error))?;
                grid.paths.push(path.to_owned());
            }
            let values = values(matrix, &axis, &paths, registry)?;
            if grid.combinations.len().saturating_mul(values.len()) > MOST_RUNS {
                let error = Error::input(format!("the matrix has more than {MOST_RUNS} combinations"));
                return Err(matrix.blame(&axis.keys, error.help("split it into several matrices")));
            }
            let pairs = grid.combinations.iter().flat_map(|head| values.iter().map(move |tail| (head, tail)));
            grid.combinations = pairs.map(|(head, tail)| [&head[..], tail].concat()).collect();
        }
        let (all, exclusions) = (grid.combinations.len(), grid.rules(matrix, "exclude")?);
        grid.combinations.retain(|combination| !exclusions.iter().any(|rule| covers(rule, combination)));
        (grid.excluded, grid.may_stop) = (all - grid.combinations.len(), grid.rules(matrix, "may_stop")?);
        Ok(grid)
    }

    /// Refuses a path that cannot be set, or that would overwrite an earlier one.
    fn admit(&self, path: &str) -> Result<()> {
        if path.is_empty() || path.contains('=') {
            return Err(
                Error::input(format!("`{path}` is not a path")).help("write one as for --set, without `=`")
            );
        }
        let mut earlier = self.fixed.iter().map(|setting| &setting.path).chain(&self.paths);
        match earlier.find(|earlier| *earlier == path || earlier.starts_with(&format!("{path}."))) {
            Some(earlier) => Err(Error::input(format!("`{path}` overwrites `{earlier}`"))
                .help("give each path once, and a value before its members")),
            None => Ok(()),
        }
    }

    /// The values that each item of a field asks of a run.
    fn rules(&self, matrix: &Matrix, field: &str) -> Result<Vec<Vec<Setting>>> {
        let mut rules = Vec::new();
        for item in matrix.members(field) {
            let rule: Vec<_> = item.members().iter().map(|entry| Setting::new(entry.key(), entry)).collect();
            if let Some(stray) = rule.iter().find(|wanted| !self.paths.contains(&wanted.path)) {
                return Err(
                    matrix.blame(&stray.keys, Error::unknown("varied path", &stray.path, &self.paths))
                );
            }
            if !self.combinations.iter().any(|combination| covers(&rule, combination)) {
                let error = Error::input("this combination matches no run")
                    .help("write each value as under `vary`, or as the bare name of its plugin");
                return Err(matrix.blame(&item.keys, error));
            }
            rules.push(rule);
        }
        Ok(rules)
    }
}

/// Whether a run has all the values of a rule.
pub fn covers(rule: &[Setting], combination: &[Setting]) -> bool {
    rule.iter().all(|wanted| combination.iter().any(|setting| setting.matches(wanted)))
}

/// Splits at commas; a key in double quotes may hold commas of its own.
fn split_paths(key: &str) -> Vec<&str> {
    let mut quoted = false;
    let paths = key.split(|character| {
        quoted ^= character == '"';
        character == ',' && !quoted
    });
    paths.map(str::trim).collect()
}

/// The values of an axis, each with a setting for each of its paths.
fn values(matrix: &Matrix, axis: &Member, paths: &[&str], registry: &Registry) -> Result<Vec<Vec<Setting>>> {
    let items = match outline::split_name(axis.text) {
        ("Every", _) => vec![axis.clone()],
        _ if axis.text.starts_with('[') => axis.members(),
        _ => Vec::new(),
    };
    let mut values: Vec<Vec<Setting>> = Vec::new();
    for item in items {
        let blame = |error: Error| matrix.blame(&item.keys, error);
        for value in expand(&item, paths, registry).map_err(blame)? {
            if values.iter().any(|other| other.iter().zip(&value).all(|(a, b)| a.value == b.value)) {
                return Err(blame(
                    Error::input("this value is on its axis twice").help("keep one of the two"),
                ));
            }
            // One too many is enough for the limit on runs to refuse the axis.
            if values.len() <= MOST_RUNS {
                values.push(value);
            }
        }
    }
    if values.is_empty() {
        let error =
            Error::input("an axis needs a list of values").help("write `[A, B]` or `Every(\"KIND\")`");
        return Err(matrix.blame(&axis.keys, error));
    }
    Ok(values)
}

/// The values that one item of an axis stands for.
fn expand(item: &Member, paths: &[&str], registry: &Registry) -> Result<Vec<Vec<Setting>>> {
    let members = item.members();
    match (paths, outline::split_name(item.text).0) {
        ([path], "Every") => {
            let kind = if let [kind] = &members[..] { syntax::parse::<String>(kind.text).ok() } else { None };
            let malformed =
                || Error::input("`Every` takes one kind in quotes").help("write `Every(\"solver\")`");
            let (kind, kinds) = (kind.ok_or_else(malformed)?, KINDS.iter().map(|kind| kind.name));
            if !kinds.clone().any(|known| known == kind) {
                return Err(Error::unknown("kind", &kind, kinds));
            }
            let examples = registry.of_kind(&kind).flat_map(|entry| registry.examples(entry));
            Ok(examples
                .map(|text| vec![Setting::new(path, &Member { keys: item.keys.clone(), text: &text })])
                .collect())
        }
        ([path], _) => Ok(vec![vec![Setting::new(path, item)]]),
        _ if item.text.starts_with('(') && members.len() == paths.len() => {
            Ok(vec![paths.iter().zip(&members).map(|(path, member)| Setting::new(path, member)).collect()])
        }
        _ => Err(Error::input(format!("this axis has {} paths", paths.len()))
            .help("write a tuple with a value for each, such as `(Tet10, (4, 2, 2))`")),
    }
}
