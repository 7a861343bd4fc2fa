//! Splits a model among ranks.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::constraints::Local;
use super::{Model, Skew, Stage, Ties};
use crate::error::{Error, Result};
use crate::log;
use crate::mesh::Lists;
use crate::team::{Communicator, Share, Team, Whole};

/// The sites and the cells of a whole model that one rank holds, each in rising order.
pub(super) struct Held {
    sites: Vec<u32>,
    cells: Vec<u32>,
    block_size: usize,
}

impl Held {
    /// The index of a site, or a node, in the rank's part.
    pub fn site(&self, site: usize) -> Option<usize> {
        self.sites.binary_search(&(site as u32)).ok()
    }

    pub fn cell(&self, cell: u32) -> Option<u32> {
        self.cells.binary_search(&cell).ok().map(|cell| cell as u32)
    }

    pub fn unknown(&self, unknown: usize) -> Option<usize> {
        Some(self.site(unknown / self.block_size)? * self.block_size + unknown % self.block_size)
    }
}

impl Model {
    /// This rank's part: the cells around its nodes, and around all nodes of those that a tool may touch.
    pub(crate) fn part(&self, world: &'static dyn Communicator) -> Result<Self> {
        let (mesh, rank, size) = (&self.mesh, world.rank() as u32, self.layout.block_size());
        let (owners, sites_of) = (self.owners(world)?, self.layout.sites(mesh));
        let mut is_inner: Vec<bool> =
            owners[..mesh.node_count()].iter().map(|&owner| owner == rank).collect();
        for member in self.interfaces.iter().flat_map(|interface| &interface.surface.members) {
            let mut around =
                mesh.cells_of_nodes()[member.node].iter().flat_map(|&cell| &mesh.cells()[cell as usize]);
            is_inner[member.node] = around.any(|&node| owners[node as usize] == rank);
        }
        let is_near = |cell: &u32| mesh.cells()[*cell as usize].iter().any(|&node| is_inner[node as usize]);
        let cells: Vec<u32> = (0..mesh.cell_count() as u32).filter(is_near).collect();
        let mut is_held: Vec<bool> = owners.iter().map(|&owner| owner == rank).collect();
        cells
            .iter()
            .flat_map(|&cell| &sites_of[cell as usize])
            .for_each(|&site| is_held[site as usize] = true);
        let sites: Vec<u32> = (0..owners.len() as u32).filter(|&site| is_held[site as usize]).collect();
        let nodes = &sites[..sites.partition_point(|&site| (site as usize) < mesh.node_count())];

        let blocks = cells.iter().map(|&cell| self.block_of_cell[cell as usize]).collect();
        let mut part = Self::of_cells(mesh.part(nodes, &cells), self.blocks.clone(), blocks)?;
        let is_inner = nodes.iter().map(|&node| is_inner[node as usize]).collect();
        let held = Held { sites, cells, block_size: size };
        let members;
        (part.interfaces, members) = self.interfaces.iter().map(|interface| interface.part(&held)).unzip();
        let (numbers, own) = number(&owners, &held.sites, world);
        let of_cell = |&cell: &u32| {
            (owners[mesh.cells()[cell as usize][0] as usize] == rank, self.state_starts[cell as usize])
        };
        part.team = Team(Some(Arc::new(Share {
            world,
            block_size: size,
            halo: halo(&owners, &held, world),
            sites: held.sites.clone(),
            numbers,
            own,
            is_inner,
            cells: held.cells.iter().map(of_cell).collect(),
            members,
            whole: Whole {
                nodes: mesh.node_count(),
                cells: mesh.cell_count(),
                sites: owners.len(),
                unknowns: self.unknown_count(),
                states: self.state_starts[mesh.cell_count()],
            },
        })));
        part.idle =
            held.sites.iter().flat_map(|&site| &self.idle[site as usize * size..][..size]).copied().collect();
        (part.remeshings, part.damping, part.tools) = (self.remeshings, self.damping, self.tools.clone());
        part.initial.clone_from(&self.initial);
        part.travelled = part.team.own_vector(self.travelled.clone());
        let mut targets = Default::default();
        part.loads = self.loads.iter().map(|load| load.part(&held, &mut targets)).collect();
        part.gauges =
            self.gauges.iter().map(|(name, gauge)| (name.clone(), gauge.part(&part.team))).collect();
        let stages = self.stages.iter().try_fold(Vec::new(), |mut stages, stage| {
            stages.push(stage.part(&part, &held, &stages)?);
            Ok(stages)
        });
        part.stages = part.team.agree(stages)?;
        part.tell();
        Ok(part)
    }

    /// The rank of each site. A cell and its own site go with its first node.
    fn owners(&self, world: &dyn Communicator) -> Result<Vec<u32>> {
        let mesh = &self.mesh;
        let neighbours = |node: usize, row: &mut Vec<u32>, own: &mut Vec<u32>| {
            own.clear();
            own.extend(mesh.cells_of_nodes()[node].iter().flat_map(|&cell| &mesh.cells()[cell as usize]));
            own.sort_unstable();
            own.dedup();
            row.extend(own.iter().filter(|&&other| other as usize != node));
        };
        let found = match world.rank() {
            0 => world.partition(&Lists::build(mesh.node_count(), Vec::new, neighbours)),
            _ => Ok(Vec::new()),
        };
        let sent: Vec<f64> = found.iter().flatten().copied().map(f64::from).collect();
        let mut owners: Vec<u32> = world.join(&sent, true).into_iter().map(|rank| rank as u32).collect();
        found?;
        let mut has_cells = vec![false; world.count()];
        mesh.cells()
            .items()
            .iter()
            .filter_map(|&node| owners.get(node as usize))
            .for_each(|&rank| has_cells[rank as usize] = true);
        if has_cells.contains(&false) {
            return Err(Error::input(format!("the mesh cannot be split among {} ranks", world.count()))
                .help("use fewer"));
        }
        for sites in self
            .layout
            .sites(mesh)
            .iter()
            .filter(|sites| sites[sites.len() - 1] as usize >= mesh.node_count())
        {
            owners.push(owners[sites[0] as usize]);
        }
        Ok(owners)
    }

    fn tell(&self) {
        let own = (0..self.mesh.node_count()).filter(|&node| self.team.owns(node)).count();
        let (team, ghosts) = (&self.team, (self.mesh.node_count() - own) as f64);
        let [least, most, ghosts] = [team.min(own as f64), team.max(own as f64), team.max(ghosts)];
        let say = if self.remeshings == 0 { log::info } else { log::detail };
        say(format!(
            "{} ranks own {least} to {most} nodes each, and hold up to {ghosts} ghosts",
            team.count()
        ));
    }
}

/// The number of each held site if all are counted rank by rank, and the numbers of this rank's own.
fn number(owners: &[u32], held: &[u32], world: &dyn Communicator) -> (Vec<u32>, std::ops::Range<u32>) {
    let mut next = vec![0; world.count() + 1];
    owners.iter().for_each(|&owner| next[owner as usize + 1] += 1);
    (1..next.len()).for_each(|rank| next[rank] += next[rank - 1]);
    let own = next[world.rank()]..next[world.rank() + 1];
    let take = |&owner: &u32| {
        next[owner as usize] += 1;
        next[owner as usize] - 1
    };
    let all: Vec<u32> = owners.iter().map(take).collect();
    (held.iter().map(|&site| all[site as usize]).collect(), own)
}

fn halo(owners: &[u32], held: &Held, world: &dyn Communicator) -> Vec<(usize, Vec<u32>, Vec<u32>)> {
    let (rank, mut halo, mut asked) =
        (world.rank(), BTreeMap::<usize, (Vec<u32>, Vec<u32>)>::new(), Vec::new());
    for (here, &site) in (0..).zip(&held.sites).filter(|(_, site)| owners[**site as usize] as usize != rank) {
        halo.entry(owners[site as usize] as usize).or_default().1.push(here);
        asked.extend([rank as f64, site.into()]);
    }
    for &[other, site] in world.join(&asked, true).as_chunks().0 {
        if let Some(here) = held.site(site as usize).filter(|_| owners[site as usize] as usize == rank) {
            halo.entry(other as usize).or_default().0.push(here as u32);
        }
    }
    halo.into_iter().map(|(rank, (sent, ghosts))| (rank, sent, ghosts)).collect()
}

impl Stage {
    fn part(&self, part: &Model, held: &Held, earlier: &[Self]) -> Result<Self> {
        let mut own = Self { loads: self.loads.clone(), ..self.bare() };
        let supports: BTreeMap<_, _> = self
            .supports
            .iter()
            .filter_map(|(&at, course)| Some((held.unknown(at)?, course.clone())))
            .collect();
        let skews: Vec<_> = self
            .skews
            .iter()
            .filter_map(|skew| Some(Skew { node: held.site(skew.node)?, ..*skew }))
            .collect();
        own.velocities =
            self.velocities.iter().filter_map(|&(at, value)| Some((held.unknown(at)?, value))).collect();
        own.gauge = self.gauge.and_then(|unknown| held.unknown(unknown));
        own.loose = self.loose.iter().map(|linkage| linkage.part(held).into()).collect();
        let locals =
            self.ties.locals.iter().filter_map(|it| Some(Local { node: held.site(it.node)?, ..it.clone() }));
        own.ties = Ties::new(part, (locals.collect(), &BTreeSet::new()), (&supports, &skews))?.into();
        (own.supports, own.skews) = (supports.into_iter().collect(), skews.into());
        own.share(earlier);
        Ok(own)
    }
}
