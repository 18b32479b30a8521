//! What the name of a file or of a variable says of a raster.

use sitesel_base::text::words;

const HEIGHT_NAMES: [&str; 9] =
    ["elevation", "elev", "elevtn", "z", "height", "dem", "dtm", "topo", "altitude"];

const DIRECTION_WORDS: [&str; 13] = [
    "dir",
    "direc",
    "direction",
    "directions",
    "fdir",
    "fdr",
    "flwdir",
    "flowdir",
    "flowdirection",
    "d8",
    "ldd",
    "pntr",
    "pointer",
];

const ACCUMULATION_WORDS: [&str; 9] =
    ["acc", "accum", "accumulation", "facc", "fac", "flowacc", "upa", "upg", "uparea"];

/// Other words in the name of a file that is delivered with a DEM, or derived from one.
const COMPANION_WORDS: [&str; 24] = [
    "msk",
    "mask",
    "num",
    "stk",
    "cnt",
    "count",
    "edm",
    "flm",
    "hem",
    "wbm",
    "wam",
    "err",
    "error",
    "mad",
    "matchtag",
    "hillshade",
    "shade",
    "hs",
    "slope",
    "aspect",
    "hnd",
    "wth",
    "browse",
    "ortho",
];

fn has_word(name: &str, known: &[&str]) -> bool {
    words(name).split(' ').any(|word| known.contains(&word))
}

/// Whether the whole name of a variable is one of heights.
pub fn is_of_heights(name: &str) -> bool {
    HEIGHT_NAMES.contains(&words(name).as_str())
}

pub fn is_of_directions(name: &str) -> bool {
    has_word(name, &DIRECTION_WORDS) && !has_word(name, &ACCUMULATION_WORDS)
}

/// Whether a raster is named like a mask, or like something that is computed from heights.
pub fn is_of_companion(name: &str) -> bool {
    [&DIRECTION_WORDS[..], &ACCUMULATION_WORDS, &COMPANION_WORDS].iter().any(|known| has_word(name, known))
}
