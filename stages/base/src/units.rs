//! The units of flow, and how files spell them.

use serde::{Deserialize, Serialize};

use crate::text::words;

pub const SQUARE_MILE_KM2: f64 = 2.589_988_110_336;
pub const ACRE_KM2: f64 = SQUARE_MILE_KM2 / 640.0;
const CUBIC_FOOT_M3: f64 = 0.028_316_846_592;
const DAY_S: f64 = 86_400.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Unit {
    CubicMetresPerSecond,
    LitresPerSecond,
    CubicFeetPerSecond,
    MegalitresPerDay,
    CubicMetresPerDay,
    MillimetresPerDay,
    /// A depth for each step of the series. It is spread over the days of that step as the file is read.
    Millimetres,
}

/// The unit of a series, by its file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FileUnit {
    /// The file says so.
    Stated(Unit),
    /// Files of this layout usually have it.
    Usual(Unit),
}

/// Each spelling is as [`words`] gives it. A longer one comes before any that it holds.
const SPELLINGS: [(Unit, &[&str]); 7] = [
    (
        Unit::CubicMetresPerSecond,
        &[
            "m3 s",
            "m3s",
            "m 3 s",
            "m3 sec",
            "cms",
            "cumec",
            "cumecs",
            "cubic metres per second",
            "cubic meters per second",
        ],
    ),
    (Unit::CubicFeetPerSecond, &["cfs", "ft3 s", "ft 3 s", "ft3s", "cusecs", "cubic feet per second"]),
    (Unit::LitresPerSecond, &["l s", "ls", "lps", "qls", "tsd q l", "litres per second"]),
    (Unit::MegalitresPerDay, &["ml", "mld"]),
    (Unit::CubicMetresPerDay, &["m3 d", "m3 day", "m3 j"]),
    (Unit::MillimetresPerDay, &["mm d", "mm day", "mm per day", "mm j", "mmd", "qmmd", "discharge spec"]),
    (Unit::Millimetres, &["mm"]),
];

impl Unit {
    /// The unit that a text names, such as `l/s` or `Valeur (en m³/s)`.
    pub fn named_in(text: &str) -> Option<Self> {
        let text = format!(" {} ", words(text));
        let is_there = |spelling: &&str| {
            text.match_indices(spelling)
                .any(|(at, _)| text[..at].ends_with(' ') && text[at + spelling.len()..].starts_with(' '))
        };
        SPELLINGS.iter().find(|(_, spellings)| spellings.iter().any(is_there)).map(|&(unit, _)| unit)
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::CubicMetresPerSecond => "m³/s",
            Self::LitresPerSecond => "l/s",
            Self::CubicFeetPerSecond => "cfs",
            Self::MegalitresPerDay => "ML/d",
            Self::CubicMetresPerDay => "m³/d",
            Self::MillimetresPerDay | Self::Millimetres => "mm/d",
        }
    }

    pub fn is_depth(self) -> bool {
        matches!(self, Self::MillimetresPerDay | Self::Millimetres)
    }

    /// One of this unit in m³/s. A depth needs the area of the basin.
    pub fn m3s(self, area_km2: Option<f64>) -> Option<f64> {
        Some(match self {
            Self::CubicMetresPerSecond => 1.0,
            Self::LitresPerSecond => 0.001,
            Self::CubicFeetPerSecond => CUBIC_FOOT_M3,
            Self::MegalitresPerDay => 1000.0 / DAY_S,
            Self::CubicMetresPerDay => 1.0 / DAY_S,
            Self::MillimetresPerDay | Self::Millimetres => area_km2? * 1000.0 / DAY_S,
        })
    }

    /// One of this unit in mm/d. A volume needs the area of the basin.
    pub fn mm_per_day(self, area_km2: Option<f64>) -> Option<f64> {
        if self.is_depth() {
            Some(1.0)
        } else {
            Some(self.m3s(None)? / Self::MillimetresPerDay.m3s(area_km2)?)
        }
    }
}

impl FileUnit {
    pub fn unit(self) -> Unit {
        let (Self::Stated(unit) | Self::Usual(unit)) = self;
        unit
    }
}

/// Whether a unit, or a name that ends with one, is that of a water level: `m`, `Valeur (en mm)`, `Value (ft)`.
pub fn is_of_level(text: &str) -> bool {
    let text = words(text);
    let last = text.rsplit(' ').next().unwrap_or_default();
    ["m", "cm", "ft", "feet", "maod", "mahd"].contains(&last) || text == "valeur en mm"
}
