//! The words of which units are made, in lowercase and without accents.

use super::Period;

pub const METRES_PER_FOOT: f64 = 0.3048;
pub const SQUARE_MILE_KM2: f64 = 2.589_988_110_336;
pub const CUBIC_FOOT_M3: f64 = 0.028_316_846_592;
const ACRE_M2: f64 = 4_046.856_422_4;

#[derive(Clone, Copy)]
pub enum Symbol {
    /// A size in metres, square metres or cubic metres, with that power.
    Measure(f64, i8),
    /// The volume of this mass of water, in m³.
    Mass(f64),
    Time(Period),
    Number(f64),
    /// It raises the next word to a power.
    Power(i8),
    Per,
    /// It changes nothing that matters here, as in "US survey foot".
    Qualifier,
}

const SYMBOLS: [(&str, Symbol); 31] = [
    ("m metre metres meter meters metro metros metri", Symbol::Measure(1.0, 1)),
    ("mm millimetre millimetres millimeter millimeters", Symbol::Measure(0.001, 1)),
    ("cm centimetre centimetres centimeter centimeters", Symbol::Measure(0.01, 1)),
    ("dm decimetre decimetres decimeter decimeters", Symbol::Measure(0.1, 1)),
    ("km kilometre kilometres kilometer kilometers", Symbol::Measure(1000.0, 1)),
    ("ft foot feet ftus", Symbol::Measure(METRES_PER_FOOT, 1)),
    ("in inch inches", Symbol::Measure(0.0254, 1)),
    ("mi mile miles", Symbol::Measure(1609.344, 1)),
    ("ha hectare hectares", Symbol::Measure(1e4, 2)),
    ("ac acre acres", Symbol::Measure(ACRE_M2, 2)),
    ("l lt litre litres liter liters litros", Symbol::Measure(0.001, 3)),
    // No river is measured in millilitres.
    ("ml megalitre megalitres megaliter megaliters", Symbol::Measure(1e3, 3)),
    ("gl gigalitre gigalitres mcm", Symbol::Measure(1e6, 3)),
    ("kg", Symbol::Mass(0.001)),
    ("s sec secs second seconds seconde sek sekunde seg segundo", Symbol::Time(Period::Second)),
    ("min minute minutes", Symbol::Time(Period::Minute)),
    ("h hr hour hours heure", Symbol::Time(Period::Hour)),
    ("d day days j jour tag dia", Symbol::Time(Period::Day)),
    ("mo mon month months mois monat mes", Symbol::Time(Period::Month)),
    ("a y yr year years an annum jahr ano", Symbol::Time(Period::Year)),
    ("thousand thousands", Symbol::Number(1e3)),
    ("million millions mio mill", Symbol::Number(1e6)),
    ("billion", Symbol::Number(1e9)),
    ("sq square", Symbol::Power(2)),
    ("cu cubic", Symbol::Power(3)),
    ("per par pro por", Symbol::Per),
    ("us survey international intl", Symbol::Qualifier),
    ("of water equivalent", Symbol::Qualifier),
    ("x", Symbol::Qualifier),
    ("dam", Symbol::Measure(10.0, 1)),
    ("hm", Symbol::Measure(100.0, 1)),
];

/// Words that stand for several. A cubic millimetre is of no use, so `mm3` is the hydrologist's million cubic metres.
const ABBREVIATIONS: [(&str, &str); 14] = [
    ("cms cumec cumecs m3s mcs", "m3/s"),
    ("cfs cusec cusecs ft3s", "ft3/s"),
    ("kcfs", "1000 ft3/s"),
    ("ls lps qls", "l/s"),
    ("mld", "ml/d"),
    ("mmd qmmd", "mm/d"),
    ("m3d", "m3/d"),
    ("mm3", "million m3"),
    ("af acft", "acre ft"),
    ("taf kaf", "1000 acre ft"),
    ("sqkm skm qkm", "km2"),
    ("sqmi", "mi2"),
    ("sqm", "m2"),
    ("mc", "m3"),
];

/// What a height is counted from, without spaces or points. It follows the unit, as in `m a.s.l.`.
pub const DATUMS: [&str; 22] = [
    "asl", "amsl", "msl", "aod", "ahd", "navd88", "ngvd29", "egm96", "egm2008", "nn", "nhn", "unn", "unhn",
    "ua", "uadria", "um", "snm", "slm", "ngf", "npm", "oh", "nap",
];

fn lookup<T: Copy>(table: &[(&str, T)], word: &str) -> Option<T> {
    table.iter().find(|(words, _)| words.split(' ').any(|listed| listed == word)).map(|&(_, meaning)| meaning)
}

pub fn symbol(word: &str) -> Option<Symbol> {
    lookup(&SYMBOLS, word)
}

pub fn spelled_out(word: &str) -> Option<&'static str> {
    lookup(&ABBREVIATIONS, word)
}
