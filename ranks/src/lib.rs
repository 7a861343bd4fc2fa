//! Billet's ranks over MPI, with METIS to split the mesh.
#![cfg(feature = "system")]

use std::time::{Duration, Instant};

use billet_core::error::{Error, Result};
use billet_core::mesh::Lists;
use billet_core::team::{self, Communicator};
use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::{Threading, Universe};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Root, Source};

/// How long a rank with an error waits for the others to end too.
const PATIENCE: Duration = Duration::from_secs(20);

/// This process among others, until it is dropped.
pub struct Ranks(#[expect(dead_code, reason = "it finalizes MPI when dropped")] Universe);

impl Ranks {
    /// Joins the other ranks, if a launcher has started this process.
    pub fn join() -> Option<Self> {
        let count = |name: &str| std::env::var(name).ok()?.parse::<usize>().ok();
        let is_launched = count("OMPI_COMM_WORLD_SIZE").is_some()
            || ["PMI_SIZE", "SLURM_STEP_NUM_TASKS"].into_iter().any(|name| count(name) > Some(1));
        let (universe, _) = is_launched.then(|| mpi::initialize_with_threading(Threading::Funneled))??;
        team::join(&World);
        Some(Self(universe))
    }

    /// Waits for all ranks to come to their end. If this one has failed alone and they do not, it calls `last_words` and
    /// ends them all with its status.
    pub fn meet(&self, status: u8, last_words: impl FnOnce()) {
        let (mut barrier, start) = (world().immediate_barrier(), Instant::now());
        while let Err(pending) = barrier.test() {
            if status != 0 && start.elapsed() > PATIENCE {
                last_words();
                world().abort(status.into());
            }
            std::thread::sleep(Duration::from_millis(1));
            barrier = pending;
        }
    }
}

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}

struct World;

impl Communicator for World {
    fn rank(&self) -> usize {
        world().rank() as usize
    }

    fn count(&self) -> usize {
        world().size() as usize
    }

    fn sum(&self, values: &mut [f64]) {
        world().all_reduce_into(&values.to_vec()[..], values, SystemOperation::sum());
    }

    fn max(&self, value: f64) -> f64 {
        let mut largest = value;
        // Ranks could disagree on a comparison with NaN.
        let value = if value.is_nan() { f64::INFINITY } else { value };
        world().all_reduce_into(&value, &mut largest, SystemOperation::max());
        largest
    }

    fn join(&self, values: &[f64], for_all: bool) -> Vec<f64> {
        let (world, mut counts) = (world(), vec![0_i64; self.count()]);
        world.all_gather_into(&(values.len() as i64), &mut counts[..]);
        let total = i32::try_from(counts.iter().sum::<i64>()).expect("MPI gathers fewer than 2³¹ numbers");
        let counts: Vec<i32> = counts.into_iter().map(|count| count as i32).collect();
        let starts: Vec<i32> =
            counts.iter().scan(0, |next, count| Some(std::mem::replace(next, *next + count))).collect();
        if !for_all && self.rank() > 0 {
            world.process_at_rank(0).gather_varcount_into(values);
            return Vec::new();
        }
        let mut all = vec![0.0; total as usize];
        let mut parts = PartitionMut::new(&mut all[..], counts, starts);
        match for_all {
            true => world.all_gather_varcount_into(values, &mut parts),
            false => world.process_at_rank(0).gather_varcount_into_root(values, &mut parts),
        }
        all
    }

    fn exchange(&self, parcels: &mut [(usize, Vec<f64>, Vec<f64>)]) {
        let world = world();
        mpi::request::scope(|scope| {
            let mut requests = Vec::new();
            for (rank, sent, received) in parcels {
                let other = world.process_at_rank(*rank as i32);
                requests.push(other.immediate_receive_into(scope, &mut received[..]));
                requests.push(other.immediate_send(scope, &sent[..]));
            }
            requests.into_iter().for_each(|request| request.wait_without_status());
        });
    }

    fn partition(&self, neighbours: &Lists) -> Result<Vec<u32>> {
        let failed = |cause: String| Error::input(format!("METIS cannot split the mesh: {cause}"));
        let end =
            i32::try_from(neighbours.items().len()).map_err(|_| failed("it has over 2³¹ edges".into()))?;
        let starts: Vec<i32> =
            (0..neighbours.len()).map(|node| neighbours.range(node).start as i32).chain([end]).collect();
        let (items, mut ranks) = (
            neighbours.items().iter().map(|&node| node as i32).collect::<Vec<_>>(),
            vec![0; neighbours.len()],
        );
        let graph = metis::Graph::new(1, self.count() as i32, &starts, &items)
            .map_err(|cause| failed(cause.to_string()))?;
        let split =
            if self.count() <= 8 { graph.part_recursive(&mut ranks) } else { graph.part_kway(&mut ranks) };
        split.map_err(|cause| failed(cause.to_string()))?;
        Ok(ranks.into_iter().map(|rank| rank as u32).collect())
    }
}
