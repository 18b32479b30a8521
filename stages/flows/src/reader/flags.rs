//! Which of an agency's flags say that a value is estimated or doubtful.

use sitesel_base::text::folded;

/// The same letter means different things to different agencies, so the name of the column tells whose they are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FlagScheme {
    /// HYDAT: E estimated, B estimated under ice, A estimated for part of the day.
    Canada,
    /// The Bureau of Meteorology: C poor, E unreliable, G filled by a model.
    Australia,
    /// ANA: 2 estimated, 3 doubtful.
    Brazil,
    /// Hub'Eau, HydroPortail and CAMELS-FR: 12 doubtful.
    France,
    /// GRDC: 99 not recommended. In a monthly file the flag is a percentage of days, which is no doubt.
    Grdc,
    /// Words, the `e` of the USGS and of CAMELS, the `E` and `S` of the NRFA, and true or false.
    Other,
}

const DOUBTS: [&str; 18] = [
    "e",
    "s",
    "est",
    "estimated",
    "estimate",
    "suspect",
    "doubtful",
    "poor",
    "bad",
    "filled",
    "infilled",
    "interpolated",
    "modelled",
    "douteuse",
    "douteux",
    "true",
    "yes",
    "1",
];

impl FlagScheme {
    /// `key` is that of the column of flags.
    pub fn of_column(key: &str, is_grdc: bool) -> Self {
        match key {
            _ if is_grdc => Self::Grdc,
            "code_qualification" | "qualification" | "tsd_val_q" => Self::France,
            "bureau_qcode" => Self::Australia,
            _ if key.starts_with("vazao") => Self::Brazil,
            _ if key.starts_with("sym") || key.starts_with("flow_symbol") => Self::Canada,
            _ => Self::Other,
        }
    }

    pub fn is_doubt(self, flag: &str) -> bool {
        match self {
            Self::Canada => {
                ["E", "B", "A"].contains(&flag) || flag.starts_with("Ice") || flag.starts_with("Estim")
            }
            Self::Australia => ["C", "E", "G"].contains(&flag),
            Self::Brazil => ["2", "3"].contains(&flag),
            Self::France => flag == "12" || flag == "12.0" || Self::Other.is_doubt(flag),
            Self::Grdc => flag == "99",
            Self::Other => folded(flag)
                .split(|letter: char| !letter.is_alphanumeric())
                .any(|word| DOUBTS.contains(&word)),
        }
    }

    /// Whether each cell is a doubt. Flags come in long runs, so a run is judged once.
    pub fn doubts(self, cells: &[&str]) -> Vec<bool> {
        let runs = cells.chunk_by(|a, b| a == b);
        runs.flat_map(|run| std::iter::repeat_n(self.is_doubt(run[0]), run.len())).collect()
    }
}
