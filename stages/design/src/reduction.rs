//! Makes a problem smaller without losing its best set, and splits it into independent parts.

use crate::problem::{SelectionProblem, Vertex};

/// Later rounds seldom remove anything.
const MAX_ROUNDS: usize = 16;

/// For each vertex, one that is always as good: itself, or a neighbour that has no other conflicts and no lower score.
pub fn substitutes(problem: &SelectionProblem<'_>) -> Vec<Vertex> {
    let mut substitutes: Vec<Vertex> = (0..problem.len()).collect();
    let mut marked_by = vec![usize::MAX; problem.len()];
    if problem.is_listed() {
        for _ in 0..MAX_ROUNDS {
            let mut has_removed = false;
            // From the last, so that of two equal sites the earlier one stays.
            for vertex in (0..problem.len()).rev() {
                if substitutes[vertex] != vertex {
                    continue;
                }
                let neighbours = problem.neighbours(vertex);
                marked_by[vertex] = vertex;
                neighbours.iter().for_each(|&other| marked_by[other as usize] = vertex);
                let of_vertex = problem.choices[vertex];
                let is_as_good = |&other: &Vertex| {
                    let choice = problem.choices[other];
                    let is_harmless = |&third: &u32| {
                        marked_by[third as usize] == vertex || substitutes[third as usize] != third as usize
                    };
                    substitutes[other] == other
                        && choice.score >= of_vertex.score
                        && (choice.class, choice.square) == (of_vertex.class, of_vertex.square)
                        && problem.neighbours(other).iter().all(is_harmless)
                };
                if let Some(other) = neighbours.iter().map(|&other| other as Vertex).find(is_as_good) {
                    substitutes[vertex] = other;
                    has_removed = true;
                }
            }
            if !has_removed {
                break;
            }
        }
    }
    for vertex in 0..problem.len() {
        while substitutes[substitutes[vertex]] != substitutes[vertex] {
            substitutes[vertex] = substitutes[substitutes[vertex]];
        }
    }
    substitutes
}

/// The groups of vertices that no conflict and no square links to each other, each in increasing order.
pub fn parts(problem: &SelectionProblem<'_>) -> Vec<Vec<Vertex>> {
    if !problem.is_listed() {
        return vec![(0..problem.len()).collect()];
    }
    let mut in_square = vec![Vec::new(); problem.square_room.len()];
    for (vertex, choice) in problem.choices.iter().enumerate() {
        if let Some(square) = choice.square {
            in_square[square].push(vertex);
        }
    }
    let mut is_seen = vec![false; problem.len()];
    let mut parts = Vec::new();
    for first in 0..problem.len() {
        let mut part = Vec::new();
        let mut waiting = vec![first];
        while let Some(vertex) = waiting.pop() {
            if std::mem::replace(&mut is_seen[vertex], true) {
                continue;
            }
            part.push(vertex);
            waiting.extend(
                problem
                    .neighbours(vertex)
                    .iter()
                    .map(|&other| other as Vertex)
                    .filter(|&other| !is_seen[other]),
            );
            if let Some(square) = problem.choices[vertex].square {
                waiting.append(&mut in_square[square]);
            }
        }
        part.sort_unstable();
        parts.extend((!part.is_empty()).then_some(part));
    }
    parts
}
