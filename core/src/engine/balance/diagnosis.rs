//! Says where an attempt has failed, and shows its last iterate.

use super::Balance;
use crate::engine::NodalField;
use crate::engine::snapshot::Snapshot;
use crate::error::Error;
use crate::tensor::Vector3;

impl Balance<'_> {
    /// The share of the cells whose material flows at the iterate.
    fn flowing_share(&self) -> f64 {
        let (model, team) = (self.model, self.model.team());
        let flows =
            |&cell: &usize| team.owns_cell(cell) && self.trial().has_flowed(model, self.state(), cell);
        team.sum([(0..model.mesh().cell_count()).filter(flows).count() as f64])[0] / model.counts()[1] as f64
    }

    pub fn flows_plastically(&self) -> bool {
        self.flowing_share() > 0.0
    }

    /// Whether a tool with friction touches.
    pub fn rubs(&self) -> bool {
        let grips = &self.trial().contact.grips;
        self.model
            .team()
            .any(grips.iter().any(|grip| self.model.interfaces[grip.interface].friction.is_some()))
    }

    /// The size of the whole body.
    pub fn extent(&self) -> f64 {
        let ([low, high], team) = (self.model.mesh().bounds(), self.model.team());
        (0..3).map(|axis| team.max(high[axis]) - team.min(low[axis])).fold(0.0, f64::max)
    }

    /// The force that passes through the body: the largest across the three planes that halve its box.
    pub fn load(&self) -> f64 {
        let (model, team, [low, high]) = (self.model, self.model.team(), self.model.mesh().bounds());
        let across = |axis: usize| {
            let middle = team.min(low[axis]).midpoint(team.max(high[axis]));
            let is_below = |&node: &usize| team.owns(node) && model.position(node)[axis] < middle;
            let nodes = (0..model.mesh().node_count()).filter(is_below);
            let sum: Vector3 = nodes.map(|node| model.vector_at(&self.internal, node)).sum();
            Vector3::from(team.sum(sum.into())).norm()
        };
        (0..3).map(across).fold(0.0, f64::max)
    }

    /// The `count` nodes with the largest entries of a global vector, in words.
    pub fn largest_nodes(&self, values: &[f64], count: usize) -> String {
        let size = self.model.layout().block_size();
        self.name_nodes(
            values.chunks(size).map(|own| own.iter().map(|entry| entry * entry).sum()).enumerate(),
            count,
        )
    }

    /// The nodes of all ranks with the highest of these positive scores, with the place of the first.
    fn name_nodes(&self, scores: impl Iterator<Item = (usize, f64)>, count: usize) -> String {
        let (mesh, team) = (self.model.mesh(), self.model.team());
        let own = scores.filter(|&(node, score)| node < mesh.node_count() && team.owns(node) && score != 0.0);
        let row = |(node, score): (usize, f64)| {
            let [x, y, z] = mesh.positions()[node];
            [score.abs(), mesh.node_ids()[node] as f64, x, y, z]
        };
        let highest = |mut rows: Vec<[f64; 5]>| {
            rows.sort_by(|a, b| b[0].total_cmp(&a[0]));
            rows.truncate(count);
            rows
        };
        let rows = highest(team.join(highest(own.map(row).collect())));
        let Some(([_, id, place @ ..], others)) = rows.split_first() else { return String::new() };
        let place: Vec<_> = place[..mesh.dimension()].iter().map(|&x| (x as f32).to_string()).collect();
        let others: String = others.iter().map(|row| format!(", {}", row[1])).collect();
        format!("node{} {id} at ({}){others}", if rows.len() > 1 { "s" } else { "" }, place.join(", "))
    }

    /// The error that ends a run after `cause` has failed an attempt, and the control has given up with `end`.
    pub fn diagnose(&mut self, cause: &Error, end: Option<&Error>) -> Error {
        if cause.message().contains("singular")
            && let Err(free) = self.refuse_free_mode()
        {
            return free;
        }
        let mut findings = vec![
            end.map_or(cause.message().to_owned(), |end| format!("{}: {}", end.message(), cause.message())),
        ];
        let mut remedies: Vec<&str> = cause.remedy().into_iter().collect();
        let worst = self.largest_nodes(&self.rhs, 3);
        findings
            .extend((!worst.is_empty()).then(|| format!("the forces are most out of balance at {worst}")));
        let flipping =
            self.contacts.flipping().into_iter().zip(1..).map(|(node, rank)| (node, f64::from(rank).recip()));
        let flipping = self.name_nodes(flipping, 5);
        if !flipping.is_empty() {
            findings.push(format!("contact keeps opening, closing or sticking at {flipping}"));
            remedies.push("round the tool's edges or refine the mesh there, or try `formulation: Penalty`");
        }
        let share = if self.model.flows() { 0.0 } else { self.flowing_share() };
        findings.extend((share > 0.0).then(|| format!("{:.0} % of the cells yield", (100.0 * share).ceil())));
        if share > 0.0 && !self.stage.loads.is_empty() && !self.stage.is_dynamic() {
            remedies.push(
                "if a whole section yields, drive the body by a displacement or let the material harden",
            );
        }
        remedies.extend(end.and_then(Error::remedy));
        let error = Error::analysis(findings.join("; "));
        if remedies.is_empty() { error } else { error.help(remedies.join("; ")) }
    }

    /// The last iterate, with its residual as a field.
    pub fn failed(&mut self) -> Snapshot<'_> {
        let (model, moment) = (self.model, self.moment());
        let residual =
            NodalField::of_unknowns(model, &model.layout().fields()[0], Some("residual"), |at| self.rhs[at]);
        let (inputs, state) = self.history.split(self.stage.kinematics, self.stage.lag());
        let forces = (&self.internal[..], &self.reactions[..]);
        Snapshot::new(model, &self.assembler.schedule, moment, inputs, state, forces).unconverged(residual)
    }
}
