//! What passes from a mesh to the one that replaces it.

use super::{Group, Mesh, Selection};
use crate::error::Result;

impl Mesh {
    /// A selection that a new mesh can answer: all of it, or a group, which is added under `name` if need be.
    pub(crate) fn name_selection(&mut self, selection: &Selection, name: &str) -> Result<Selection> {
        if matches!(selection, Selection::All | Selection::Group(_)) {
            return Ok(selection.clone());
        }
        let (group, mut name) = (self.select(selection)?.into_owned(), name.to_owned());
        while self.groups.contains_key(&name) {
            name.push('\'');
        }
        self.groups.insert(name.clone(), group);
        Ok(Selection::Group(name))
    }

    /// Lets the faces and cells of each group stand for the nodes on them, so that those are free to go.
    /// Returns the names of the groups that this has changed.
    pub(crate) fn thin_groups(&mut self) -> Vec<String> {
        let mut thinned = Vec::new();
        for (name, mut group) in self.groups.clone().into_iter().filter(|(_, group)| !group.nodes.is_empty())
        {
            group.faces = self.select_faces(&Selection::Group(name.clone())).unwrap_or_default();
            group.nodes.sort_unstable();
            let covered = self.nodes_on(&group);
            if covered.iter().all(|node| group.nodes.binary_search(node).is_ok()) {
                group.nodes.retain(|node| covered.binary_search(node).is_err());
                self.groups.insert(name.clone(), group);
                thinned.push(name);
            }
        }
        thinned
    }

    /// Lists the nodes on the faces and cells of those groups again.
    pub(crate) fn fill_groups(&mut self, thinned: &[String]) {
        for name in thinned {
            let covered = self.groups.get(name).map(|group| self.nodes_on(group)).unwrap_or_default();
            self.group_mut(name).nodes.extend(covered);
        }
    }

    fn nodes_on(&self, group: &Group) -> Vec<u32> {
        let mut nodes: Vec<u32> = group.faces.iter().flat_map(|&face| self.face_nodes(face)).collect();
        nodes.extend(group.cells.iter().flat_map(|&cell| &self.cells()[cell as usize]));
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// Gives nodes and cells ids that `old` has not used, so that none is mistaken for another.
    pub(crate) fn number_after(&mut self, old: &Self) {
        for (ids, used) in [(&mut self.node_ids, &old.node_ids), (&mut self.cell_ids, &old.cell_ids)] {
            let last = used.iter().copied().max().unwrap_or(0);
            ids.iter_mut().zip(1..).for_each(|(id, number)| *id = last.wrapping_add(number));
        }
        self.lookup = Default::default();
    }
}
