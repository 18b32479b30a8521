//! Angles written in degrees, minutes and seconds, or with a hemisphere letter.

/// The coordinate that a hemisphere letter belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CompassAxis {
    East,
    North,
}

const UNIT_SIGNS: &str = "°º˚'′’‘´\"″”“:-dms";

/// Reads such as `44°46'35" N`, `W 5 08.7` or `-5:08:44`. Returns the degrees, and the axis if a letter gives it.
pub fn parse(text: &str) -> Option<(f64, Option<CompassAxis>)> {
    // A final `s` after an `m` stands for seconds. Anywhere else it is the south.
    let is_hemisphere = |letter: char| "NSEWnew".contains(letter) || (letter == 's' && !text.contains('m'));
    let letter =
        text.chars().next().into_iter().chain(text.chars().last()).find(|&letter| is_hemisphere(letter));
    let body = match letter {
        Some(letter) => text.strip_prefix(letter).or_else(|| text.strip_suffix(letter))?.trim(),
        None => text,
    };
    let unsigned = body.strip_prefix(['-', '\u{2212}']);

    let is_separator = |letter: char| letter.is_whitespace() || UNIT_SIGNS.contains(letter);
    let parts = unsigned.unwrap_or(body).split(is_separator).filter(|part| !part.is_empty());
    let parts: Vec<f64> = parts.map(|part| part.replace(',', ".").parse().ok()).collect::<Option<_>>()?;
    let (_, leading) = parts.split_last()?;
    let is_valid = parts.len() <= 3
        && parts[0] <= 360.0
        && leading.iter().all(|part| part.fract() == 0.0)
        && parts[1..].iter().all(|&part| part <= 60.0);
    // A number followed by `m` alone is a length.
    if !is_valid || (parts.len() == 1 && body.ends_with('m')) {
        return None;
    }

    let degrees: f64 = parts.iter().zip([1.0, 60.0, 3600.0]).map(|(part, divisor)| part / divisor).sum();
    let letter = letter.map(|letter| letter.to_ascii_uppercase());
    let is_negative = unsigned.is_some() || matches!(letter, Some('S' | 'W'));
    let axis =
        letter.map(|letter| if matches!(letter, 'N' | 'S') { CompassAxis::North } else { CompassAxis::East });
    Some((if is_negative { -degrees } else { degrees }, axis))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_spelling_gives_the_same_angle() {
        for text in
            ["0°30'36\" W", "W 0 30 36", "-0:30:36", "0°30.6'W", "0,51 W", "-0d30m36s", "0º 30′ 36″ w"]
        {
            assert!((parse(text).unwrap().0 + 0.51).abs() < 1e-12, "{text}");
        }
        assert_eq!(parse("44.5 S"), Some((-44.5, Some(CompassAxis::North))));
        // `O` is west in French and east in German.
        for text in ["5°08' O", "44°75'", "44.5°30'", "12 m", "N", "1 2 3 4", "nan N"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
