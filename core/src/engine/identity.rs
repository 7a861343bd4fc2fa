//! Whether a job is the one that wrote a checkpoint, or only goes on from it.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::job::outline::{self, Child};
use crate::model::Model;

/// All that decides the results of a job.
#[derive(Serialize, Deserialize)]
pub(super) struct Identity {
    /// The job as it was written, which stays the same when it moves or when new fields come.
    written: String,
    /// The job with its defaults, which stays the same however it is written.
    pub complete: String,
    mesh: u32,
    groups: BTreeMap<String, u32>,
    /// The other files that it reads, by name.
    files: Vec<(String, u32)>,
    /// The numbers that a cell of each block stores.
    states: Vec<usize>,
}

fn checksum(words: impl Iterator<Item = u32>) -> u32 {
    crc32fast::hash(words.map(u32::to_le_bytes).collect::<Vec<_>>().as_flattened())
}

impl Identity {
    pub fn new(written: &str, complete: String, model: &Model, files: &[PathBuf]) -> Self {
        let mesh = model.mesh();
        // The last digits of a sine differ between machines.
        let places =
            mesh.positions().as_flattened().iter().map(|x| (x / mesh.extent() * 1e8).round() as i64 as u32);
        let ids = mesh.node_ids().iter().chain(mesh.cell_ids()).map(|&id| id as u32);
        let groups = mesh.groups().iter().map(|(name, group)| {
            let faces = group.faces.iter().flat_map(|face| [face.cell, face.side.into()]);
            (name.clone(), checksum(group.nodes.iter().chain(&group.cells).copied().chain(faces)))
        });
        let file = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            (name, crc32fast::hash(&crate::text::read_bytes(path).unwrap_or_default()))
        };
        Self {
            written: written.to_owned(),
            complete,
            mesh: checksum(places.chain(ids).chain(mesh.cells().items().iter().copied())),
            groups: groups.collect(),
            files: files.iter().map(file).collect(),
            states: model.blocks().iter().map(|block| block.formulation.state_size()).collect(),
        }
    }

    /// Refuses to go on from `old`, which had come to `time`, unless all up to there is the same.
    pub fn follows(&self, old: &Self, time: f64) -> Result<()> {
        let refuse = |what: &str| {
            Err(Error::input(format!("{what} has changed since the checkpoint"))
                .help("steps may be added, and nothing else may change; take it back, or start anew without --resume"))
        };
        if let (Some(written), Some(complete)) =
            (difference(&old.written, &self.written, time), difference(&old.complete, &self.complete, time))
        {
            let path = if complete.first() == written.first() { written } else { complete };
            return refuse("the job").map_err(|error| error.under(&path));
        }
        if self.mesh != old.mesh {
            return refuse("the mesh");
        }
        if let Some((name, _)) = old.groups.iter().find(|(name, sum)| self.groups.get(*name) != Some(sum)) {
            return refuse(&format!("the group `{name}`"));
        }
        if let Some((name, _)) = old.files.iter().find(|file| !self.files.contains(file)) {
            return refuse(&format!("the file {name}"));
        }
        if self.states != old.states {
            return Err(Error::input(
                "the cells of this job keep another state than those of the checkpoint",
            )
            .help("a new step cannot bring in `Gemm` or other kinematics; run the whole job anew"));
        }
        Ok(())
    }
}

/// The keys of the first value that differs, other than by going on after `time`.
fn difference(old: &str, new: &str, time: f64) -> Option<Vec<String>> {
    let steps =
        |job: &str| outline::children(&job[outline::find(job, &["steps".to_owned()]).1.value]).count();
    let mut path = Vec::new();
    Comparison { time, has_new_steps: steps(new) > steps(old) }.differs(old, new, &mut path).then_some(path)
}

/// Names that the translation of a deck had in a release, each with the one that now has its meaning.
const RENAMED: [(&str, &str); 1] = [("Fixed", "Uniform")];

struct Comparison {
    time: f64,
    has_new_steps: bool,
}

impl Comparison {
    /// If it does, `path` is left at the difference.
    fn differs(&self, old: &str, new: &str, path: &mut Vec<String>) -> bool {
        if old == new {
            return false;
        }
        if outline::opening(old).and(outline::opening(new)).is_none() {
            return old.parse::<f64>().ok().is_none_or(|number| new.parse() != Ok(number));
        }
        let names = (outline::split_name(old).0, outline::split_name(new).0);
        if names.0 != names.1 && !RENAMED.contains(&names) {
            return true;
        }
        let is_top = path.is_empty();
        let counts = |child: &Child| {
            let key = child.key.as_str();
            !(is_top && (matches!(key, "checkpoint" | "plugins") || (key == "output" && self.has_new_steps)))
        };
        let mut added: HashMap<_, _> =
            outline::children(new).filter(counts).map(|it| (it.key, it.value)).collect();
        let mut last = "";
        for Child { key, value, .. } in outline::children(old).filter(counts) {
            let successor = added.remove(&key);
            path.push(key);
            last = &old[value];
            if successor.is_none_or(|successor| self.differs(last, &new[successor], path)) {
                return true;
            }
            path.pop();
        }
        let may_grow = match path.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["steps" | "amplitudes"] => true,
            ["amplitudes", _] | ["tools", _, "path" | "rotation"] => outline::children(last)
                .next()
                .is_some_and(|first| last[first.value].parse().is_ok_and(|end: f64| end >= self.time)),
            _ => false,
        };
        added.into_keys().min().filter(|_| !may_grow).map(|key| path.push(key)).is_some()
    }
}
