//! The design `optimal`: a maximum-weight independent set, with classes, quotas and a count.
//!
//! The number of sites is settled first, without their scores, because far more vertices can then be removed.

use rayon::prelude::*;

use crate::annealing::{self, PACKING, SCORING};
use crate::conflicts::Conflicts;
use crate::problem::{SelectionProblem, SetValue, Vertex};
use crate::state::SearchState;
use crate::{DesignRequest, branching, reduction};

/// The steps that each search may take for each vertex of the problem, and the bounds on their total.
const STEPS_PER_VERTEX: usize = 60_000;
const STEPS: [usize; 2] = [30_000_000, 1_000_000_000];

pub struct Optimum {
    pub chosen: Vec<usize>,
    /// No set that covers as many classes has more sites. If `chosen` has this many, its size is proved.
    pub bound: usize,
    /// Whether no set of that size has a higher total score.
    pub is_score_proved: bool,
}

pub fn optimal(request: &DesignRequest<'_>) -> Optimum {
    let conflicts = Conflicts::new(*request);
    let problem = SelectionProblem::new(&conflicts);
    let steps = usual_steps(&problem);
    let fullest = fullest(&problem, &problem.vertices_of(request.start), steps);

    let has_scores = problem.choices.iter().any(|choice| choice.score != problem.choices[0].score);
    let (chosen, is_proved) = if has_scores {
        let room = if fullest.set.len() < problem.room { usize::MAX } else { problem.room };
        let unbound = problem.clone().with_room(room);
        let best = solve(&unbound, &fullest.set, steps, Objective::Score);
        (SearchState::new(&problem, best.set.iter().copied()).members, best.is_proved)
    } else {
        (fullest.set, fullest.is_proved)
    };
    let bound = if is_proved { chosen.len() } else { fullest.bound.max(chosen.len()) };
    let chosen = problem.with_included(request, &chosen);
    Optimum { chosen, bound: request.included + bound, is_score_proved: is_proved }
}

pub fn usual_steps(problem: &SelectionProblem<'_>) -> usize {
    (STEPS_PER_VERTEX * problem.len()).clamp(STEPS[0], STEPS[1])
}

#[derive(Clone, Copy)]
enum Objective {
    /// The search may stop at this many vertices.
    Count(usize),
    Score,
}

pub struct Solution {
    pub set: Vec<Vertex>,
    is_proved: bool,
    bound: usize,
}

/// The set that covers the most classes, and then has the most vertices.
pub fn fullest(problem: &SelectionProblem<'_>, start: &[Vertex], steps: usize) -> Solution {
    let plain = problem.clone().without_scores();
    let start = SearchState::new(&plain, start.iter().copied().chain(0..plain.len()));
    let enough = SetValue { classes: plain.open_classes(), count: plain.room, score: 0 };
    if start.value >= enough {
        return Solution { set: start.members, is_proved: true, bound: plain.room };
    }
    if enough.classes > 0 {
        return solve(&plain, &start.members, steps, Objective::Count(plain.room));
    }
    // Without a count, the parts are independent. Any of the vertices can then be left out to meet it.
    let room = plain.room;
    let start = start.members;
    let mut found = solve(&plain.with_room(usize::MAX), &start, steps, Objective::Count(room));
    found.set.truncate(room);
    Solution { is_proved: found.is_proved || found.set.len() == room, bound: found.bound.min(room), ..found }
}

fn solve(problem: &SelectionProblem<'_>, start: &[Vertex], steps: usize, goal: Objective) -> Solution {
    let substitutes = reduction::substitutes(problem);
    let kept: Vec<Vertex> = (0..problem.len()).filter(|&vertex| substitutes[vertex] == vertex).collect();
    let kernel = problem.among(&kept);
    let start_sites = problem.sites_of(&start.iter().map(|&vertex| substitutes[vertex]).collect::<Vec<_>>());

    let is_coupled = kernel.room < kernel.len() || kernel.open_classes() > 0;
    let parts = if is_coupled { vec![(0..kernel.len()).collect()] } else { reduction::parts(&kernel) };
    let solve_part = |part: &Vec<Vertex>| {
        let subproblem = kernel.among(part);
        let own_steps = steps / kernel.len().max(1) * subproblem.len();
        let solution = solve_whole(&subproblem, subproblem.vertices_of(&start_sites), own_steps, goal);
        Solution { set: problem.vertices_of(&subproblem.sites_of(&solution.set)), ..solution }
    };
    let solutions: Vec<Solution> = parts.par_iter().map(solve_part).collect();
    Solution {
        is_proved: solutions.iter().all(|solution| solution.is_proved),
        bound: solutions.iter().map(|solution| solution.bound).sum(),
        set: solutions.into_iter().flat_map(|solution| solution.set).collect(),
    }
}

fn solve_whole(
    problem: &SelectionProblem<'_>,
    start: Vec<Vertex>,
    steps: usize,
    goal: Objective,
) -> Solution {
    let proved = |set: Vec<Vertex>| Solution { bound: set.len(), set, is_proved: true };
    // Most parts are so small that a short search settles them.
    let (mut set, is_proved) = branching::search(problem, start, steps / 50);
    if is_proved {
        return proved(set);
    }

    let (bound, score, schedules) = match goal {
        Objective::Count(wanted) => (branching::max_vertices(problem).min(wanted), 0, &[PACKING][..]),
        Objective::Score => (problem.len(), i64::MAX, &SCORING[..]),
    };
    let enough = SetValue { classes: problem.open_classes(), count: bound, score };
    for &schedule in schedules {
        set = annealing::improve(problem, &set, schedule, steps / schedules.len(), enough);
    }
    if problem.value_of(&set) >= enough {
        return proved(set);
    }
    match branching::search(problem, set, steps / 2) {
        (set, true) => proved(set),
        (set, false) => Solution { set, is_proved: false, bound },
    }
}
