//! The choice that is left once the included sites are in: a graph whose vertices are the other sites.

use std::borrow::Cow;

use rayon::prelude::*;

use crate::DesignRequest;
use crate::conflicts::Conflicts;

/// Scores become whole numbers from 0 to this, so that their sums are exact.
pub const TOP_SCORE: i64 = 1 << 32;
/// Conflicts are listed if they take less room than this many for each site, or than [`ALWAYS_LISTED`] in all.
/// Beyond that they are found again each time.
const LISTED_PER_SITE: usize = 400;
const ALWAYS_LISTED: usize = 4_000_000;

/// A vertex's index in its problem.
pub type Vertex = usize;

#[derive(Clone, Copy)]
pub struct VertexData {
    pub site: usize,
    pub score: i64,
    /// `None` if its class needs no covering.
    pub class: Option<usize>,
    /// `None` if its square cannot fill up.
    pub square: Option<usize>,
}

/// What a set achieves. The fields are compared in order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SetValue {
    pub classes: usize,
    pub count: usize,
    pub score: i64,
}

#[derive(Clone)]
enum Adjacency<'a> {
    Listed(Vec<Vec<u32>>),
    Found(&'a Conflicts<'a>),
}

#[derive(Clone)]
pub struct SelectionProblem<'a> {
    /// The vertices, in the order of their sites.
    pub choices: Vec<VertexData>,
    edges: Adjacency<'a>,
    /// For edges that are found: the vertex of each site.
    vertices: Vec<Option<u32>>,
    pub classes: usize,
    /// How many more sites may be chosen in all, and in each square.
    pub room: usize,
    pub square_room: Vec<usize>,
}

impl<'a> SelectionProblem<'a> {
    pub fn new(conflicts: &'a Conflicts<'a>) -> Self {
        let DesignRequest { sites, included, max_sites, max_per_square, .. } = conflicts.request;
        let classes = sites.iter().map(|site| site.class + 1).max().unwrap_or(0);
        let mut square_room =
            vec![max_per_square; sites.iter().map(|site| site.square + 1).max().unwrap_or(0)];
        let mut needs_cover = vec![classes > 1; classes];
        let mut is_open = vec![true; sites.len()];
        for (index, site) in sites[..included].iter().enumerate() {
            square_room[site.square] = square_room[site.square].saturating_sub(1);
            needs_cover[site.class] = false;
            for other in conflicts.of(index).into_iter().chain([index]) {
                is_open[other] = false;
            }
        }

        let lowest = sites.iter().map(|site| site.score).fold(f64::MAX, f64::min);
        let range = sites.iter().map(|site| site.score - lowest).fold(f64::MIN_POSITIVE, f64::max);
        let has_quota = max_per_square > 1 && max_per_square < sites.len();
        let choice = |index: usize| {
            let site = sites[index];
            VertexData {
                site: index,
                score: ((site.score - lowest) / range * TOP_SCORE as f64).round() as i64,
                class: needs_cover[site.class].then_some(site.class),
                square: has_quota.then_some(site.square),
            }
        };
        let open = (0..sites.len()).filter(|&index| is_open[index] && square_room[sites[index].square] > 0);
        let whole = Self {
            choices: open.map(choice).collect(),
            edges: Adjacency::Found(conflicts),
            vertices: Vec::new(),
            classes,
            room: max_sites.saturating_sub(included),
            square_room,
        };
        whole.with_edges_found(conflicts)
    }

    /// Lists the edges too, if a sample shows that they fit.
    fn with_edges_found(mut self, conflicts: &'a Conflicts<'a>) -> Self {
        self.edges = Adjacency::Found(conflicts);
        self.vertices = vec![None; conflicts.request.sites.len()];
        for (vertex, choice) in self.choices.iter().enumerate() {
            self.vertices[choice.site] = Some(vertex as u32);
        }
        let stride = self.len().div_ceil(200).max(1);
        let sampled: usize =
            (0..self.len()).step_by(stride).map(|vertex| self.neighbours(vertex).len()).sum();
        if sampled * stride <= ALWAYS_LISTED.max(LISTED_PER_SITE * self.len()) {
            let lists =
                (0..self.len()).into_par_iter().map(|vertex| self.neighbours(vertex).to_vec()).collect();
            self.edges = Adjacency::Listed(lists);
            self.vertices = Vec::new();
        }
        self
    }

    pub fn len(&self) -> usize {
        self.choices.len()
    }

    pub fn is_listed(&self) -> bool {
        matches!(self.edges, Adjacency::Listed(_))
    }

    pub fn neighbours(&self, vertex: Vertex) -> Cow<'_, [u32]> {
        match &self.edges {
            Adjacency::Listed(lists) => Cow::Borrowed(&lists[vertex]),
            Adjacency::Found(conflicts) => conflicts
                .of(self.choices[vertex].site)
                .into_iter()
                .filter_map(|site| self.vertices[site])
                .collect(),
        }
    }

    /// The problem restricted to some of its vertices, which are in increasing order.
    pub fn among(&self, kept: &[Vertex]) -> Self {
        let part = Self {
            choices: kept.iter().map(|&vertex| self.choices[vertex]).collect(),
            edges: Adjacency::Listed(Vec::new()),
            vertices: Vec::new(),
            square_room: self.square_room.clone(),
            ..*self
        };
        match &self.edges {
            Adjacency::Found(conflicts) => part.with_edges_found(conflicts),
            Adjacency::Listed(lists) => {
                let renumber =
                    |&other: &u32| kept.binary_search(&(other as Vertex)).ok().map(|index| index as u32);
                let renumbered = |&vertex: &Vertex| lists[vertex].iter().filter_map(renumber).collect();
                Self { edges: Adjacency::Listed(kept.par_iter().map(renumbered).collect()), ..part }
            }
        }
    }

    /// A copy of the problem with another limit on the number of sites.
    pub fn with_room(self, room: usize) -> Self {
        Self { room, ..self }
    }

    pub fn without_scores(mut self) -> Self {
        self.choices.iter_mut().for_each(|choice| choice.score = 0);
        self
    }

    /// The vertices of those of `sites` that it has.
    pub fn vertices_of(&self, sites: &[usize]) -> Vec<Vertex> {
        sites
            .iter()
            .filter_map(|site| self.choices.binary_search_by_key(site, |choice| choice.site).ok())
            .collect()
    }

    pub fn sites_of(&self, vertices: &[Vertex]) -> Vec<usize> {
        let mut sites: Vec<usize> = vertices.iter().map(|&vertex| self.choices[vertex].site).collect();
        sites.sort_unstable();
        sites
    }

    /// The whole set of sites: the included ones, and those of `vertices`.
    pub fn with_included(&self, request: &DesignRequest<'_>, vertices: &[Vertex]) -> Vec<usize> {
        (0..request.included).chain(self.sites_of(vertices)).collect()
    }

    /// How many classes its vertices could cover.
    pub fn open_classes(&self) -> usize {
        self.value_of(&Vec::from_iter(0..self.len())).classes.min(self.room)
    }

    pub fn value_of(&self, set: &[Vertex]) -> SetValue {
        let mut classes: Vec<usize> = set.iter().filter_map(|&vertex| self.choices[vertex].class).collect();
        classes.sort_unstable();
        classes.dedup();
        let score = set.iter().map(|&vertex| self.choices[vertex].score).sum();
        SetValue { classes: classes.len(), count: set.len(), score }
    }
}
