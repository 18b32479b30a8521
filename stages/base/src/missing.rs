//! What stands for "unknown" in a column of measures.

/// The words for "unknown", in lowercase.
const BLANKS: [&str; 16] =
    ["", "-", "--", "---", "–", "—", "?", ".", "na", "nan", "n/a", "#n/a", "n.a.", "n.d.", "null", "none"];

/// The numbers that most often stand for "no data" in layers that do not say so.
pub const USUAL_FILLS: [f64; 21] = [
    -2_147_483_648.0,
    -2_147_483_647.0,
    -999_999.0,
    -99_999.0,
    -32_768.0,
    -32_767.0,
    -9_999.99,
    -9_999.9,
    -9_999.0,
    -999.99,
    -999.9,
    -999.0,
    -99.99,
    -99.9,
    -99.0,
    9_999.0,
    32_767.0,
    65_535.0,
    99_999.0,
    2_147_483_647.0,
    4_294_967_295.0,
];

/// No measure on Earth is this large, and fills such as 1e20 are.
pub const HUGE: f64 = 1e15;

/// Whether a number is far from the range of all the others, as a fill is. -99 among -95 and -80 is a value.
pub fn stands_apart(number: f64, [low, high]: [f64; 2]) -> bool {
    (low - number).max(number - high) > number.abs() / 4.0
}

pub fn is_blank(text: &str) -> bool {
    BLANKS.iter().any(|blank| text.eq_ignore_ascii_case(blank))
}

/// How many nines a number such as 999.9 has before its decimal point. 0 if it has another digit.
fn nines(value: f64) -> usize {
    let text = value.abs().to_string();
    if text.bytes().all(|letter| letter == b'9' || letter == b'.') {
        text.find('.').unwrap_or(text.len())
    } else {
        0
    }
}

/// Whether a value is a code that no coordinate in degrees can be, and that hardly any in metres is.
pub fn is_coordinate_code(value: f64) -> bool {
    nines(value) >= 3
}

/// Whether a value is made of nines, or is the least of a 16-bit number.
pub fn is_usual_code(value: f64) -> bool {
    nines(value) >= 2 || [-32767.0, -32768.0].contains(&value)
}

/// The values of a column that are codes for "unknown".
///
/// A negative value is one if it is made of nines and stands apart, or if it is whole and the only other negative
/// value. A positive value is one if it is made of at least four nines and tops the column, or of three nines that are
/// repeated far above all the rest.
pub fn codes(values: &[f64]) -> Vec<f64> {
    let mut negative: Vec<f64> = values.iter().copied().filter(|&value| value < 0.0).collect();
    negative.sort_by(f64::total_cmp);
    negative.dedup();

    let (mut codes, others): (Vec<f64>, Vec<f64>) =
        negative.into_iter().partition(|&value| is_usual_code(value));
    let range = [others.first().copied().unwrap_or(0.0), f64::MAX];
    codes.retain(|&code| stands_apart(code, range));
    if let [only] = others[..]
        && only.fract() == 0.0
    {
        codes.push(only);
    }

    let top = values.iter().copied().fold(0.0, f64::max);
    let runner_up = values.iter().copied().filter(|&value| value < top).fold(0.0, f64::max);
    let is_repeated = values.iter().filter(|&&value| value == top).count() > 1;
    if nines(top) >= 4 || (nines(top) == 3 && is_repeated && top > 2.0 * runner_up) {
        codes.push(top);
    }
    codes
}

#[cfg(test)]
mod tests {
    use super::codes;

    #[test]
    fn a_code_is_told_from_a_measure_by_the_rest_of_its_column() {
        assert_eq!(codes(&[1.2, -999.0, 3.0, -99.9]), [-999.0, -99.9]);
        assert_eq!(codes(&[1.2, -1.0, 3.0, -1.0]), [-1.0]);
        assert_eq!(codes(&[38.0, 9999.0]), [9999.0]);
        assert_eq!(codes(&[3.0, 999.0, 999.0]), [999.0]);
        // A tidal river, tenths of degrees of frost, a basin of 999 km², and one of 9,999 km² among larger ones.
        for values in [&[1.2, -1.0, -0.4][..], &[-99.0, -95.0, -88.0], &[38.0, 999.0], &[9999.0, 20_000.0]] {
            assert!(codes(values).is_empty(), "{values:?}");
        }
    }
}
