//! Lays out how many sites each step removed, as a figure for one column of a journal.

use crate::drawing::{Anchor, Drawing, FAINT, Ink, Mark, TEXT_SIZE, Text, WIDTH, text_width, wrap};
use crate::legend::MARGIN;
use crate::scene::Scene;

const NAME_WIDTH: f32 = 590.0;
const LINE: f32 = 1.25 * TEXT_SIZE;
const BAR_HEIGHT: f32 = 44.0;
const REMAINING: Ink = Ink("#d5dadc", 1.0);

struct Row<'a> {
    name: &'a str,
    /// The sites that the step removed, and its colour.
    removed: Option<(usize, &'static str)>,
    left: usize,
    ink: Ink,
}

pub fn lay_out(scene: &Scene, title: &str) -> Drawing {
    let rows = rows(scene);
    let all = scene.candidate_count();
    let number_width = text_width(&format!("−{all}"), TEXT_SIZE).max(text_width("removed", TEXT_SIZE));
    let left_column = WIDTH - MARGIN;
    let removed_column = left_column - text_width(&format!("{all:>4}"), TEXT_SIZE) - 36.0;
    let bars_start = MARGIN + NAME_WIDTH + 16.0;
    let per_site = (removed_column - number_width - 8.0 - bars_start) / all.max(1) as f32;

    let mut bottom = LINE;
    let heading =
        |x: f32, text: &str| Mark::Text(Text { ink: FAINT, ..Text::new([x, LINE], text, Anchor::End) });
    let mut marks = vec![heading(removed_column, "removed"), heading(left_column, "left")];
    for Row { name, removed, left, ink } in rows {
        let lines = wrap(name, TEXT_SIZE, NAME_WIDTH);
        let middle = bottom + 16.0 + LINE * lines.len() as f32 / 2.0;
        bottom += 16.0;
        for line in lines {
            bottom += LINE;
            marks.push(Mark::Text(Text::new(
                [MARGIN, bottom - LINE / 2.0 + 0.36 * TEXT_SIZE],
                line,
                Anchor::Start,
            )));
        }
        let number =
            |x: f32, text: String| Mark::Text(Text::new([x, middle + 0.36 * TEXT_SIZE], text, Anchor::End));
        let bar = |from: usize, sites: usize, ink: Ink| {
            let corner = [bars_start + per_site * from as f32, middle - BAR_HEIGHT / 2.0];
            (sites > 0).then(|| Mark::block(corner, [(per_site * sites as f32).max(2.0), BAR_HEIGHT], ink))
        };
        marks.extend(bar(0, left, ink));
        if let Some((sites, colour)) = removed {
            marks.extend(bar(left, sites, Ink(colour, 1.0)));
            marks.push(number(removed_column, format!("−{sites}")));
        }
        marks.push(number(left_column, left.to_string()));
    }
    Drawing {
        title: format!("{title}: the sites that each step removed"),
        height: bottom + 16.0,
        around: marks,
        ..Drawing::default()
    }
}

fn rows(scene: &Scene) -> Vec<Row<'_>> {
    let mut left = scene.candidate_count();
    let mut rows = vec![Row { name: "candidates", removed: None, left, ink: REMAINING }];
    for group in &scene.decided()[1..] {
        left -= group.count;
        rows.push(Row {
            name: &group.name,
            removed: Some((group.count, group.colour)),
            left,
            ink: REMAINING,
        });
    }
    let selected = &scene.groups[0];
    rows.push(Row { name: "selected", removed: None, left: selected.count, ink: Ink(selected.colour, 1.0) });
    rows
}
