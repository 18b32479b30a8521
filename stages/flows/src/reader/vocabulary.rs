//! The words by which files say what they hold, in the languages of the agencies.
//!
//! Each list is of words in lowercase and without accents. One that starts with `*` also counts as a part of a longer
//! word, as German and Scandinavian names need. One that is not in Latin letters counts anywhere in a text.

use sitesel_base::text::{key, words};
use sitesel_tables::columns;

const FLOW: &str = "q qobs qm qmj qmnj qd flow flows *streamflow *discharge runoff debit debits debiet *afvoer \
    vazao vazoes caudal caudales cabal gasto *abfluss *durchfluss portata portate *vannforing *vattenforing \
    *vandforing *virtaama rennsli pretok protok prutok prietok *przeplyw *vizhozam debitas debi 流量 유량 расход";
const LEVEL: &str = "level levels *waterlevel stage height ht hauteur niveau cota cotas nivel altura livello \
    *wasserstand *pegelstand *waterstand *vannstand *vattenstand *vedenkorkeus vodostaj *vizallas 水位 수위 уровень";
const WEATHER: &str = "rain rainfall *precip prcp prec ptot chuva chuvas pluie lluvia pioggia *niederschlag nedbor \
    *temperatur temp tair tmax tmin tmean pet evap *evapo snow swe *radiation humidity wind 雨量";
/// These win over a word for flow, as in "sediment discharge".
const OTHER_QUANTITY: &str = "*sediment cdr velocity vitesse *geschwindigkeit *conduct turbidity *concentration \
    load oxygen nitrate storage uncertainty error anomaly percentile another";

const MEAN: &str = "mean average avg moyen moyenne *mittel mit media medio middel medel";
const EXTREME: &str =
    "max min *maxim *minim peak peaks amax *hochst *niedrigst *scheitel massima hq nq qix qin";
const SIMULATED: &str = "sim qsim *simul mod *modelled *modeled model forecast *prognose predicted";

/// These say that a column holds the values, but not of what.
const VALUE: &str =
    "value values valeur valor valore *wert verdi varde waarde arvo obs observed result resultat";
/// Beside a word for flows, these name no station.
const FILLERS: &str =
    "daily monthly annual instantaneous journalier diario diaria dygn dogn vol spec per en in of";

const FLAG: &str = "flag flags qualifier qualifiers qualification *quality qual qc *qcode sym symbol symbole cd \
    *status statut *kvalitet *qualitat calidad";
const DOUBT: &str = "e s est *estim suspect doubtful poor bad unreliable flagged filled infilled interpolated \
    modelled douteuse douteux duvidoso dudoso geschatzt true yes";
const GAP: &str = "missing gap lacune *lucke *fehlwert *fehlend nodata manquant manquante faltante 欠測";
const UNIT: &str = "unit units unite unidad unidade unita *einheit enhet eenheid unitsymbol unitname";
/// A column or a caption that has such a name says what was measured.
const DESCRIPTOR: &str = "param *parameter *parametr variable variavel quantity grandeur measure statistic \
    *zeitreihe etiqueta";

const STATION: [&str; 18] = [
    "stations",
    "station",
    "site",
    "gauge",
    "gage",
    "messstellen",
    "messstelle",
    "pegel",
    "estacao",
    "estacion",
    "stazione",
    "stasjons",
    "stasjon",
    "stacji",
    "posto",
    "paikka",
    "hzb",
    "grdc",
];
const ID: [&str; 13] =
    ["", "id", "no", "nr", "num", "number", "nummer", "numero", "code", "codigo", "codice", "kod", "ref"];

/// The words of a text. `DailyMax` has two.
pub struct Words {
    lowercase: String,
    words: Vec<String>,
}

impl Words {
    pub fn of(text: &str) -> Self {
        let mut spaced = String::new();
        let mut previous = ' ';
        let mut letters = text.chars().peekable();
        while let Some(letter) = letters.next() {
            if previous.is_lowercase()
                && letter.is_uppercase()
                && letters.peek().is_some_and(|next| next.is_lowercase())
            {
                spaced.push(' ');
            }
            spaced.push(letter);
            previous = letter;
        }
        let mut words: Vec<String> = words(&spaced).split_whitespace().map(str::to_owned).collect();
        // After a number, `min` is a count of minutes.
        for index in 1..words.len() {
            if words[index] == "min"
                && matches!(words[index - 1].parse::<u8>(), Ok(5 | 6 | 10 | 15 | 30 | 60))
            {
                words[index] = "minutes".to_owned();
            }
        }
        Self { lowercase: text.to_lowercase(), words }
    }

    fn has_any(&self, list: &str) -> bool {
        let is_latin = self.lowercase.is_ascii();
        list.split_ascii_whitespace().any(|listed| match listed.strip_prefix('*') {
            Some(part) => self.words.iter().any(|word| word.len() >= part.len() && word.contains(part)),
            None if listed.is_ascii() => self.words.iter().any(|word| word == listed),
            None => !is_latin && self.lowercase.contains(listed),
        })
    }

    pub fn has(&self, word: &str) -> bool {
        self.words.iter().any(|held| held == word)
    }

    pub fn says_value(&self) -> bool {
        self.has_any(VALUE) || self.has_any(MEAN)
    }

    pub fn says_flag(&self) -> bool {
        self.has_any(FLAG)
    }

    pub fn says_doubt(&self) -> bool {
        self.has_any(DOUBT)
    }

    /// A filled gap is none any more.
    pub fn says_gap(&self) -> bool {
        self.has_any(GAP) && !self.says_doubt()
    }

    pub fn says_unit(&self) -> bool {
        self.has_any(UNIT) && !self.has_any("hydrologic hydrological administrative area")
    }

    pub fn says_descriptor(&self) -> bool {
        let whole = self.words.join(" ");
        let phrases = ["data type", "measurement type", "ts name", "data set content"];
        self.has_any(DESCRIPTOR) || whole == "series" || phrases.iter().any(|phrase| whole.ends_with(phrase))
    }

    /// Whether it says nothing but what is measured, and so cannot be the id of a station.
    pub fn is_only_about_values(&self) -> bool {
        [FLOW, MEAN, VALUE, FILLERS].iter().any(|list| self.has_any(list))
    }

    pub fn meaning(&self) -> Meaning {
        let quantity = match self.words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["h" | "w"] => Some(Quantity::Level),
            ["p" | "t"] => Some(Quantity::Weather),
            _ if self.has_any(OTHER_QUANTITY) => Some(Quantity::Other),
            _ if self.has_any(FLOW) => Some(Quantity::Flow),
            _ if self.has_any(LEVEL) => Some(Quantity::Level),
            _ => self.has_any(WEATHER).then_some(Quantity::Weather),
        };
        let statistics =
            [(SIMULATED, Statistic::Simulated), (EXTREME, Statistic::Extreme), (MEAN, Statistic::Mean)];
        let statistic =
            statistics.into_iter().find(|(list, _)| self.has_any(list)).map(|(_, statistic)| statistic);
        Meaning { quantity, statistic }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Flow,
    Level,
    Weather,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Statistic {
    Mean,
    /// A maximum, a minimum or a peak.
    Extreme,
    Simulated,
}

/// What a text says of some values. Either part is `None` if it says nothing of that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Meaning {
    pub quantity: Option<Quantity>,
    pub statistic: Option<Statistic>,
}

impl Meaning {
    pub fn of(text: &str) -> Self {
        Words::of(text).meaning()
    }

    pub fn may_be_observed_mean(self) -> bool {
        matches!(self.statistic, None | Some(Statistic::Mean))
    }

    pub fn may_be_mean_flow(self) -> bool {
        matches!(self.quantity, None | Some(Quantity::Flow)) && self.may_be_observed_mean()
    }
}

/// The keys of the usual names of a column of flows. Beside such a column, no other is read.
pub fn usual_flow_columns() -> impl Iterator<Item = &'static str> {
    columns::VALUES.into_iter().chain(["runoff_mean"])
}

/// The keys of the usual names of a column of stations. The vaguest come last.
pub fn station_columns() -> impl Iterator<Item = &'static str> {
    let others = ["monitoring_location_id", "code_site", "station", "gauge", "site", "id", "code"];
    columns::IDS.into_iter().filter(|name| !["id", "code"].contains(name)).chain(others)
}

/// Whether a name is a word for a station, with or without one for its id: `Stationsnummer`, `Código da Estação`.
pub fn names_station(name: &str) -> bool {
    let name_key = key(name);
    let joined: String =
        name_key.split('_').filter(|word| !["da", "de", "la", "du", "of"].contains(word)).collect();
    let is_id = |rest: &str| ID.contains(&rest);
    name == "観測所記号"
        || STATION
            .iter()
            .any(|station| joined.strip_prefix(station).or(joined.strip_suffix(station)).is_some_and(is_id))
}

/// The year that a word is, if it is one.
pub fn year_of(word: &str) -> Option<i16> {
    word.parse().ok().filter(|year| word.len() == 4 && (1700..=2199).contains(year))
}

/// The year in a text that has just one, and no other number.
pub fn only_year(text: &str) -> Option<i16> {
    let mut numbers = text.split(|letter: char| !letter.is_ascii_digit()).filter(|number| !number.is_empty());
    match (numbers.next(), numbers.next()) {
        (Some(only), None) => year_of(only),
        _ => None,
    }
}
