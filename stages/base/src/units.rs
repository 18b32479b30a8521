//! Units of length, area, volume and flow. One parser reads them all, and it must understand the whole of a text.
//!
//! ```
//! use sitesel_base::units::Unit;
//!
//! let specific = Unit::parse("l/s/km²").unwrap();
//! assert!((specific.m3s(Some(2000.0)).unwrap() - 2.0).abs() < 1e-12);
//! assert_eq!(Unit::parse("l/s/furlong"), None);
//! ```

mod label;
mod parser;
mod symbols;
mod temperature;

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

pub use label::{Label, Written};
pub use symbols::{METRES_PER_FOOT, SQUARE_MILE_KM2};
pub use temperature::TemperatureScale;

const DAY_S: f64 = 86_400.0;
/// A length in a time is a speed from this on, and a depth of runoff below it.
const LEAST_SPEED_M_S: f64 = 0.005;

/// A length, an area or a volume, perhaps in a time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Unit {
    /// In metres to the power `dimensions`.
    size: f64,
    /// 1 for a length, which a volume over an area is too. 2 for an area, and 3 for a volume.
    dimensions: i8,
    pub per: Option<Period>,
}

/// The time in which a rate is counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Period {
    Second,
    Minute,
    Hour,
    Day,
    Month,
    Year,
}

impl Period {
    /// The period of a rate of anything, such as `kg m-2 s-1` or `gC/m2/day`.
    pub fn of_rate(text: &str) -> Option<Self> {
        parser::read(text).filter(|reading| reading.has_numerator)?.unit.per
    }

    /// A month and a year have their mean lengths.
    pub fn seconds(self) -> f64 {
        match self {
            Self::Second => 1.0,
            Self::Minute => 60.0,
            Self::Hour => 3600.0,
            Self::Day => DAY_S,
            Self::Month => 365.25 * DAY_S / 12.0,
            Self::Year => 365.25 * DAY_S,
        }
    }

    pub fn days(self) -> f64 {
        self.seconds() / DAY_S
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Second => "second",
            Self::Minute => "minute",
            Self::Hour => "hour",
            Self::Day => "day",
            Self::Month => "month",
            Self::Year => "year",
        }
    }
}

impl Unit {
    pub const CUBIC_METRES_PER_SECOND: Self = Self { size: 1.0, dimensions: 3, per: Some(Period::Second) };
    pub const LITRES_PER_SECOND: Self = Self { size: 0.001, ..Self::CUBIC_METRES_PER_SECOND };
    pub const CUBIC_FEET_PER_SECOND: Self =
        Self { size: symbols::CUBIC_FOOT_M3, ..Self::CUBIC_METRES_PER_SECOND };
    pub const MILLIMETRES_PER_DAY: Self = Self { size: 0.001, dimensions: 1, per: Some(Period::Day) };
    pub const MILLIMETRES: Self = Self { per: None, ..Self::MILLIMETRES_PER_DAY };

    /// `None` unless all of the text is a unit, such as `m³/s`, `1000 m3/d`, `kg m-2 s-1` or `sq mi`.
    pub fn parse(text: &str) -> Option<Self> {
        let reading = parser::read(text)?;
        // A mass of water over an area is a depth. Any other mass is not one of water.
        let dimensions = if reading.has_mass { 1..=1 } else { 1..=3 };
        (!reading.has_unknown_word && dimensions.contains(&reading.unit.dimensions)).then_some(reading.unit)
    }

    pub fn length_m(self) -> Option<f64> {
        (self.dimensions == 1 && self.per.is_none()).then_some(self.size)
    }

    /// The depth in one of this unit, whatever its period.
    pub fn depth_mm(self) -> Option<f64> {
        self.is_depth().then_some(1000.0 * self.size)
    }

    pub fn area_km2(self) -> Option<f64> {
        (self.dimensions == 2 && self.per.is_none()).then_some(self.size / 1e6)
    }

    pub fn is_depth(self) -> bool {
        self.dimensions == 1
    }

    /// Whether it is a volume, or a depth in a time. A length alone may as well be a level.
    pub fn is_of_flow(self) -> bool {
        match self.per {
            Some(period) if self.is_depth() => self.size / period.seconds() < LEAST_SPEED_M_S,
            _ => self.dimensions == 3,
        }
    }

    /// Whether it is a length in which the runoff of a day or a month is given.
    pub fn is_depth_of_runoff(self) -> bool {
        self.length_m().is_some_and(|length_m| [0.001, 0.0254].contains(&length_m))
    }

    /// As [`Unit::parse`], for a text that is known to be the unit of flows.
    pub fn of_flows(text: &str) -> Option<Self> {
        Self::parse(text).filter(|unit| unit.is_of_flow() || unit.is_depth_of_runoff())
    }

    /// The same amount in each day, if it is one in each step, month or year. Those have no fixed length.
    pub fn with_fixed_period(self) -> Self {
        match self.per {
            None | Some(Period::Month | Period::Year) => Self { per: Some(Period::Day), ..self },
            Some(_) => self,
        }
    }

    /// One of this unit in m³/s. A depth needs the area of the basin. An amount alone is taken as that of a day.
    pub fn m3s(self, area_km2: Option<f64>) -> Option<f64> {
        let volume_m3 = if self.is_depth() { area_km2? * (1e6 * self.size) } else { self.size };
        Some(volume_m3 / self.per.unwrap_or(Period::Day).seconds())
    }

    /// One of this unit in mm/d. A volume needs the area of the basin.
    pub fn mm_per_day(self, area_km2: Option<f64>) -> Option<f64> {
        let area_km2 = if self.is_depth() { Some(1.0) } else { area_km2 };
        Some(self.m3s(area_km2)? / Self::MILLIMETRES_PER_DAY.m3s(area_km2)?)
    }

    /// Whether the two differ at most by rounding.
    pub fn is_same_as(self, other: Self) -> bool {
        self.dimensions == other.dimensions
            && self.per == other.per
            && (self.size / other.size - 1.0).abs() < 1e-9
    }
}

impl Display for Unit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let spelled = |unit: Self, spellings: &[&'static str]| {
            spellings
                .iter()
                .copied()
                .find(|text| Self::parse(text).is_some_and(|known| known.is_same_as(unit)))
        };
        if let Some(text) = spelled(*self, &["m³/s", "l/s", "cfs", "l/s/km²", "m³/s/km²"]) {
            return formatter.write_str(text);
        }
        let amounts = ["m³", "l", "ML", "hm³", "km³", "ft³", "acre-ft", "mm", "cm", "m", "ft", "inch", "km²"];
        match spelled(Self { per: None, ..*self }, &amounts) {
            Some(text) => formatter.write_str(text)?,
            None => write!(
                formatter,
                "{} {}",
                self.size,
                ["m", "m²", "m³"][self.dimensions.clamp(1, 3) as usize - 1]
            )?,
        }
        match self.per {
            None => Ok(()),
            Some(period @ (Period::Second | Period::Hour | Period::Day)) => {
                write!(formatter, "/{}", &period.name()[..1])
            }
            Some(period) => write!(formatter, "/{}", period.name()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_all_near(texts: &str, expected: f64, value: impl Fn(Unit) -> Option<f64>) {
        for text in texts.split('|') {
            let found = Unit::parse(text).and_then(&value);
            assert!(found.is_some_and(|found| (found / expected - 1.0).abs() < 1e-9), "{text}: {found:?}");
        }
    }

    #[test]
    fn a_flow_has_its_value_in_every_spelling() {
        let spellings = [
            (
                "m3/s|m³/s|m3 s-1|m^3 s^-1|m**3/sec|m³·s⁻¹|m3s|m3_s|M3/S|cms|cumecs|cubic metres per second|en m3/s|mc/s",
                1.0,
            ),
            ("l/s|L/sec|lps|l s-1|litres per second|dm3/s", 0.001),
            ("cfs|ft3/s|ft^3/s|cusecs|cubic feet per second", 0.028_316_846_592),
            ("ML/d|Ml/day|MLD|1000 m3/d|10^3 m3/day|dam3/d|thousand m3 per day", 1000.0 / 86_400.0),
            ("ML/month", 1000.0 / (30.4375 * 86_400.0)),
            ("hm3/yr|Mm3/a|million m3/year|GL/yr|10^6 m3/yr", 1e6 / (365.25 * 86_400.0)),
            // These are over 50 km².
            ("l/s/km2|l/s km²|l/(s*km2)|l s-1 km-2|l_s_km2", 0.05),
            ("mm/d|mm/day|mm d-1|mm per day|mm/j|kg m-2 d-1", 50_000.0 / 86_400.0),
        ];
        for (texts, m3s) in spellings {
            assert_all_near(texts, m3s, |unit| if unit.is_of_flow() { unit.m3s(Some(50.0)) } else { None });
        }
    }

    #[test]
    fn lengths_and_areas_are_read_by_the_same_parser() {
        assert_all_near("m|metre|Meters|m a.s.l.|mAOD|m ü. A.|metres above sea level", 1.0, Unit::length_m);
        assert_all_near("ft|feet|US survey foot|Foot_US|ftUS|ft NAVD88", 0.3048, Unit::length_m);
        assert_all_near("km2|km_2|km²|sqkm|sq km|square kilometres", 1.0, Unit::area_km2);
        assert_all_near("mi2|sq mi|square_miles", SQUARE_MILE_KM2, Unit::area_km2);
        assert_all_near("acres|ac", SQUARE_MILE_KM2 / 640.0, Unit::area_km2);
    }

    #[test]
    fn a_text_that_is_only_in_part_a_unit_is_none() {
        for text in
            ["l/s/furlong", "gal/min", "kg/s", "mg/l", "m3/s/d", "°C", "days", "", "1000", "0 m3/s", "m9"]
        {
            assert_eq!(Unit::parse(text), None, "{text}");
        }
        assert_eq!(Unit::parse("m3/s 99999.999"), None);
        for text in ["m/s", "cm/s", "km/h", "m", "km2"] {
            assert!(!Unit::parse(text).unwrap().is_of_flow(), "{text}");
        }
    }

    #[test]
    fn a_rate_is_known_in_the_ways_that_files_write_it() {
        for unit in ["kg m-2 s-1", "kg m**-2 s**-1", "kg/m2/s", "kg/(m^2 s)", "mm s^-1"] {
            assert_eq!(Period::of_rate(unit), Some(Period::Second), "{unit}");
        }
        assert_eq!(Period::of_rate("mm/hr"), Some(Period::Hour));
        assert_eq!(Period::of_rate("gC m-2 per day"), Some(Period::Day));
        for unit in ["mm", "kg m-2", "m", "days", "kg/(m^2)", "degree days", "W m-2 s"] {
            assert_eq!(Period::of_rate(unit), None, "{unit}");
        }
    }

    #[test]
    fn what_is_shown_can_be_read_again() {
        for text in ["m³/s", "l/s", "cfs", "ML/d", "m³/d", "mm/d", "l/s/km²", "hm³", "mm/month", "100 m³/h"]
        {
            assert_eq!(Unit::parse(text).unwrap().to_string(), text);
        }
    }
}
