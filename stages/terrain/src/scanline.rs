//! The spans that a polygon covers along horizontal lines.

/// Calls `span(line, west, east)` for each stretch of line inside the rings (even-odd rule), in
/// order of line and then of column.
///
/// Points are `[column, row]` in cells, and rings are closed. Each of the `rows` is crossed by
/// `lines_per_row` evenly spaced lines, numbered from the north.
pub fn scan_polygon(
    rings: &[Vec<[f64; 2]>],
    rows: usize,
    lines_per_row: usize,
    mut span: impl FnMut(usize, f64, f64),
) {
    let per_row = lines_per_row as f64;
    let lines = rows * lines_per_row;
    let first_line_below = |row: f64| ((row * per_row - 0.5).ceil() as usize).min(lines);
    let mut crossings = Vec::new();
    for side in rings.iter().flat_map(|ring| ring.windows(2)) {
        let (top, bottom) = if side[0][1] < side[1][1] { (side[0], side[1]) } else { (side[1], side[0]) };
        for line in first_line_below(top[1])..first_line_below(bottom[1]) {
            let along = ((line as f64 + 0.5) / per_row - top[1]) / (bottom[1] - top[1]);
            crossings.push((line, top[0] + along * (bottom[0] - top[0])));
        }
    }
    crossings.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    for pair in crossings.chunks_exact(2) {
        span(pair[0].0, pair[0].1, pair[1].1);
    }
}
