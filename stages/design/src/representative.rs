//! The design `representative`: k-medoids, by FasterPAM (Schubert and Rousseeuw, 2021).
//!
//! One pass over the sites prices the exchange of a candidate for every medoid at once, and the first exchange that
//! gains is made. Only exchanges that keep the rules are considered. Distances are computed when they are needed.

use fastrand::Rng;
use rayon::prelude::*;

use crate::DesignRequest;
use crate::annealing::in_the_way;
use crate::conflicts::Conflicts;
use crate::optimal::{fullest, usual_steps};
use crate::problem::{SelectionProblem, Vertex};
use crate::state::SearchState;

/// Each of two searches prices this many exchanges. A price takes one pass over the sites.
const PRICES: usize = 24_000;
/// For a few sites, the searches stop after this many rounds instead.
const MAX_ROUNDS: usize = 40;

/// What makes sites alike.
pub struct Features {
    /// One value for each site in each.
    pub columns: Vec<Vec<f64>>,
}

impl Features {
    /// The Euclidean distance from one site to each.
    fn distances_from(&self, site: usize, distances: &mut [f64]) {
        distances.fill(0.0);
        for column in &self.columns {
            let of_site = column[site];
            distances
                .iter_mut()
                .zip(column)
                .for_each(|(sum, value)| *sum += (value - of_site) * (value - of_site));
        }
        distances.iter_mut().for_each(|sum| *sum = sum.sqrt());
    }

    fn distance(&self, one: usize, other: usize) -> f64 {
        self.columns
            .iter()
            .map(|column| (column[one] - column[other]) * (column[one] - column[other]))
            .sum::<f64>()
            .sqrt()
    }

    /// The most similar of `chosen` to a site, and its distance. A chosen site is its own.
    pub fn most_similar(&self, site: usize, chosen: &[usize]) -> Option<(usize, f64)> {
        let distances = chosen.iter().map(|&other| (other, self.distance(site, other)));
        distances.min_by(|a, b| a.1.total_cmp(&b.1).then((a.0 != site).cmp(&(b.0 != site))))
    }
}

pub fn representative(request: &DesignRequest<'_>, features: &Features) -> Vec<usize> {
    let conflicts = Conflicts::new(*request);
    let problem = SelectionProblem::new(&conflicts);
    let mut set = fullest(&problem, &problem.vertices_of(request.start), usual_steps(&problem)).set;
    if !set.is_empty() && set.len() < problem.len() {
        let problem = problem.clone().with_room(set.len());
        let search = |seed: u64| {
            let state = SearchState::new(&problem, set.iter().copied());
            Medoids::new(request, features, state).search(Rng::with_seed(seed))
        };
        let found: Vec<(f64, Vec<Vertex>)> = [1, 2].into_par_iter().map(search).collect();
        set = found.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map_or(set, |(_, best)| best);
    }
    problem.with_included(request, &set)
}

/// The two medoids that are nearest to a site.
#[derive(Clone, Copy)]
struct Nearest {
    medoids: [usize; 2],
    distances: [f64; 2],
}

impl Nearest {
    /// Beyond any real distance between z-scores, yet small enough to leave sums their precision.
    const NONE: Self = Self { medoids: [usize::MAX; 2], distances: [1e5; 2] };

    fn offer(&mut self, medoid: usize, distance: f64) {
        if distance < self.distances[0] {
            *self = Self { medoids: [medoid, self.medoids[0]], distances: [distance, self.distances[0]] };
        } else if distance < self.distances[1] {
            self.medoids[1] = medoid;
            self.distances[1] = distance;
        }
    }
}

#[derive(Clone)]
struct Medoids<'a> {
    features: &'a Features,
    state: SearchState<'a>,
    /// The site of each medoid. The included sites come first, and never leave.
    sites: Vec<usize>,
    /// The vertex of each medoid that may leave.
    vertices: Vec<Option<Vertex>>,
    nearest: Vec<Nearest>,
}

impl<'a> Medoids<'a> {
    fn new(request: &DesignRequest<'_>, features: &'a Features, state: SearchState<'a>) -> Self {
        let chosen = state.members.iter().map(|&vertex| (state.problem.choices[vertex].site, Some(vertex)));
        let (sites, vertices) = (0..request.included).map(|site| (site, None)).chain(chosen).unzip();
        let mut medoids = Self { features, state, sites, vertices, nearest: Vec::new() };
        medoids.nearest = (0..request.sites.len()).map(|site| medoids.nearest_to(site)).collect();
        medoids
    }

    fn nearest_to(&self, site: usize) -> Nearest {
        let mut nearest = Nearest::NONE;
        for (medoid, &other) in self.sites.iter().enumerate() {
            nearest.offer(medoid, self.features.distance(site, other));
        }
        nearest
    }

    fn cost(&self) -> f64 {
        self.nearest.iter().map(|nearest| nearest.distances[0]).sum()
    }

    /// Descends to a local best, then shakes the best so far and descends again. Returns the cost and the set.
    fn search(mut self, mut rng: Rng) -> (f64, Vec<Vertex>) {
        let mut order: Vec<Vertex> = (0..self.state.problem.len()).collect();
        order.sort_by_cached_key(|_| rng.u64(..));
        let mut prices_left = PRICES;
        self.descend(&order, &mut prices_left);
        for _ in 0..MAX_ROUNDS {
            if prices_left == 0 {
                break;
            }
            let mut shaken = self.clone();
            shaken.shake(&mut rng);
            shaken.descend(&order, &mut prices_left);
            if shaken.cost() < self.cost() {
                self = shaken;
            }
        }
        (self.cost(), self.state.members)
    }

    /// Makes some exchanges at random.
    fn shake(&mut self, rng: &mut Rng) {
        let mut distances = vec![0.0; self.nearest.len()];
        let mut left = 2 + self.state.members.len() / 5;
        for _ in 0..50 * left {
            let vertex = rng.u32(..self.state.problem.len() as u32) as Vertex;
            if left == 0 || self.state.has(vertex) {
                continue;
            }
            let evicted = in_the_way(&mut self.state, vertex, rng);
            if let [member] = evicted[..]
                && self.state.class_gain(vertex, &evicted) >= 0
                && let Some(medoid) = self.vertices.iter().position(|&held| held == Some(member))
            {
                self.features.distances_from(self.state.problem.choices[vertex].site, &mut distances);
                self.exchange(medoid, vertex, &distances);
                left -= 1;
            }
        }
    }

    fn descend(&mut self, order: &[Vertex], prices_left: &mut usize) {
        let mut distances = vec![0.0; self.nearest.len()];
        let mut losses = self.losses();
        let mut since_gain = 0;
        for &vertex in order.iter().cycle() {
            since_gain += 1;
            if since_gain > order.len() || *prices_left == 0 {
                return;
            }
            if self.state.has(vertex) || self.state.blocker_count(vertex) > 1 {
                continue;
            }
            *prices_left -= 1;
            self.features.distances_from(self.state.problem.choices[vertex].site, &mut distances);
            if let Some(medoid) = self.best_exchange(vertex, &distances, losses.clone()) {
                self.exchange(medoid, vertex, &distances);
                losses = self.losses();
                since_gain = 0;
            }
        }
    }

    /// What the cost would gain if each medoid left.
    fn losses(&self) -> Vec<f64> {
        let mut losses = vec![0.0; self.sites.len()];
        for Nearest { medoids, distances } in &self.nearest {
            losses[medoids[0]] += distances[1] - distances[0];
        }
        losses
    }

    /// The medoid whose place `vertex` may take with the greatest gain, if there is a gain.
    fn best_exchange(&self, vertex: Vertex, distances: &[f64], mut changes: Vec<f64>) -> Option<usize> {
        let mut shared_change = 0.0;
        for (nearest, &distance) in self.nearest.iter().zip(distances) {
            let [first, second] = nearest.distances;
            if distance < second {
                shared_change += (distance - first).min(0.0);
                changes[nearest.medoids[0]] += distance.max(first) - second;
            }
        }
        let blockers = self.state.blockers(vertex);
        let may_leave = |member: Vertex| {
            blockers.iter().all(|&blocker| blocker == member)
                && (!self.state.is_square_full(vertex) || self.state.share_square(member, vertex))
                && self.state.class_gain(vertex, &[member]) >= 0
        };
        let gaining = (0..changes.len()).filter(|&medoid| changes[medoid] + shared_change < -1e-6);
        gaining
            .filter(|&medoid| self.vertices[medoid].is_some_and(may_leave))
            .min_by(|&a, &b| changes[a].total_cmp(&changes[b]))
    }

    fn exchange(&mut self, medoid: usize, vertex: Vertex, distances: &[f64]) {
        if let Some(member) = self.vertices[medoid].replace(vertex) {
            self.state.remove(member);
        }
        self.state.insert(vertex);
        self.sites[medoid] = self.state.problem.choices[vertex].site;
        for (site, &distance) in distances.iter().enumerate() {
            if self.nearest[site].medoids.contains(&medoid) {
                self.nearest[site] = self.nearest_to(site);
            } else {
                self.nearest[site].offer(medoid, distance);
            }
        }
    }
}
