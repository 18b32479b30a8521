//! The colour and the marker of each cause of rejection.
//!
//! The commonest causes have the same symbol in every run, and the others take the colours that are free. The colours
//! stay apart for readers who lack red or green cones. If there are more causes than colours, their shapes differ.

use sitesel_model::decision::TARGET_COUNT;

use crate::sheet::Marker::{self, Circle, Cross, Diamond, Down, Square, Star, Up};

pub type Symbol = (&'static str, Marker);

pub const SELECTED: Symbol = ("#00795c", Circle);
pub const EXISTING: Symbol = ("#1b2a63", Star);
/// These sites are many, and have nothing wrong with them.
const NOT_NEEDED: Symbol = ("#8b9498", Circle);

const VERMILION: Symbol = ("#d55e00", Diamond);
const BLUE: Symbol = ("#0b57d0", Down);
const YELLOW: Symbol = ("#e8cf1c", Square);
const BLACK: Symbol = ("#111111", Cross);
const SKY: Symbol = ("#7cc4f5", Diamond);
const WINE: Symbol = ("#8c0000", Square);
const PALETTE: [Symbol; 6] = [VERMILION, BLUE, YELLOW, BLACK, SKY, WINE];
const MARKERS: [Marker; 6] = [Circle, Down, Square, Diamond, Cross, Up];

const USUAL: [(&str, Symbol); 6] = [
    ("area", VERMILION),
    ("flow_station", BLUE),
    ("basin_nesting", YELLOW),
    ("truncation", BLACK),
    ("snapping", SKY),
    ("outlet_spacing", WINE),
];

/// A symbol for each of the causes of one run.
pub fn of_causes(causes: &[&str]) -> Vec<Symbol> {
    let usual = |cause: &str| {
        let listed = USUAL.into_iter().find(|(name, _)| *name == cause).map(|(_, symbol)| symbol);
        listed.or((cause == TARGET_COUNT.as_str()).then_some(NOT_NEEDED))
    };
    let taken: Vec<Symbol> = causes.iter().filter_map(|cause| usual(cause)).collect();
    let other_shapes = MARKERS.into_iter().flat_map(|marker| PALETTE.map(|(colour, _)| (colour, marker)));
    let all = PALETTE.into_iter().chain(other_shapes.filter(|symbol| !PALETTE.contains(symbol)));
    let mut free = all.filter(|symbol| !taken.contains(symbol)).cycle();
    causes.iter().map(|cause| usual(cause).or_else(|| free.next()).unwrap_or(NOT_NEEDED)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn six_causes_have_six_colours_and_more_differ_in_shape() {
        let causes =
            ["geology", "area", "rule", "station_influence", "stability", "basin_nesting", "a", "snapping"];
        let colours: std::collections::BTreeSet<&str> =
            of_causes(&causes[..6]).iter().map(|symbol| symbol.0).collect();
        assert_eq!(colours.len(), 6);
        let symbols = of_causes(&causes);
        assert!((1..symbols.len()).all(|index| !symbols[..index].contains(&symbols[index])));
        assert_eq!(symbols[1], VERMILION);
    }
}
