//! Decides whether some values are mean flows, and in which unit.
//!
//! Their rows speak first, then the name of their column, then the captions, and last the name of the file.

use sitesel_base::units::{Label, Period, Unit};

use super::agencies::Agency;
use super::keys::SeriesKeys;
use super::outcome::{Reading, SeriesUnit, SkipKind, SkippedFile};
use super::vocabulary::{Meaning, Quantity, Statistic};

/// What one place in a file says of some values.
#[derive(Clone, Default)]
pub struct Evidence {
    pub meaning: Meaning,
    /// The words that say so, for a message.
    pub quote: String,
    pub unit: Option<WrittenUnit>,
}

#[derive(Clone)]
pub struct WrittenUnit {
    pub text: String,
    /// `None` if it is not understood.
    pub unit: Option<Unit>,
    /// Such as `the name of its column`.
    pub source: &'static str,
}

impl Evidence {
    /// Of a name or a cell, such as `Discharge (m³/s)`.
    pub fn of_label(text: &str, source: &'static str) -> Self {
        let label = Label::of(text);
        let unit = label.unit.map(|written| WrittenUnit {
            text: written.text.to_owned(),
            unit: written.unit,
            source,
        });
        Self {
            meaning: Meaning::of(&format!("{} {}", label.before, label.after)),
            quote: format!("{text:?}"),
            unit,
        }
        .settled()
    }

    /// Of a text that is known to be a unit, or to hold one.
    pub fn of_unit(text: &str, source: &'static str) -> Self {
        if !text.contains(char::is_alphabetic) || sitesel_base::missing::is_blank(text) {
            return Self::default();
        }
        let unit =
            Unit::parse(text).or_else(|| Label::of(text).known_unit().filter(|unit| unit.per.is_some()));
        let written = WrittenUnit { text: text.to_owned(), unit, source };
        Self { meaning: Meaning::default(), quote: format!("the unit {text:?}"), unit: Some(written) }
            .settled()
    }

    /// Of the path of a file, or the name of a sheet. Those often hold the name of a river, so they are trusted less.
    pub fn of_name(name: &str) -> Self {
        let mut parts = name.rsplit('/');
        let stem = parts.next().unwrap_or(name);
        let stem = stem.trim_end_matches(".gz").rsplit_once('.').map_or(stem, |(stem, _)| stem);
        let mut meaning = Meaning::of(stem);
        if meaning.quantity.is_none() && stem.to_lowercase().split(['_', ' ', '-']).any(|word| word == "peak")
        {
            meaning.statistic = None;
        }
        let is_sure = |unit: &Unit| match meaning.quantity {
            Some(Quantity::Flow) => unit.is_of_flow() || unit.is_depth_of_runoff(),
            _ => {
                unit.is_of_flow()
                    && !unit.is_depth()
                    && ["m3s", "m3_s", "cfs"].iter().any(|text| stem.contains(text))
            }
        };
        let unit = Label::of(&stem.replace('-', "_")).known_unit().filter(is_sure);
        let unit = unit.map(|unit| WrittenUnit {
            text: unit.to_string(),
            unit: Some(unit),
            source: "the name of its file",
        });
        let of_folders = parts.map(|folder| Self { meaning: Meaning::of(folder), ..Self::default() });
        let of_path = of_folders.fold(Self { meaning, unit, ..Self::default() }, Self::with);
        Self { quote: "its name".to_owned(), ..of_path }
    }

    /// Adds what a unit alone says of the quantity.
    fn settled(mut self) -> Self {
        let Some(WrittenUnit { text, unit, .. }) = &self.unit else { return self };
        let says_flow = self.meaning.quantity == Some(Quantity::Flow);
        let of_unit = match unit {
            Some(unit) if unit.is_depth_of_runoff() || (unit.is_of_flow() && unit.is_depth()) => None,
            Some(unit) if unit.is_of_flow() => Some(Quantity::Flow),
            Some(unit) if unit.length_m().is_some() => Some(Quantity::Level),
            Some(_) => Some(Quantity::Other),
            None if text.contains(['°', '%']) => Some(Quantity::Other),
            // It may be a unit of flow that is not known here.
            None if says_flow || (Period::of_rate(text).is_some() && !text.starts_with(['k', 't'])) => None,
            None => text.contains('/').then_some(Quantity::Other),
        };
        if self.meaning.quantity.is_none() || says_flow {
            self.meaning.quantity = of_unit.or(self.meaning.quantity);
        }
        self
    }

    /// Fills what this leaves open from weaker evidence. A unit that is not of flows wins even so.
    pub fn with(self, weaker: Self) -> Self {
        let is_refuted = self.unit.is_none() && weaker.unit.is_some() && !weaker.meaning.may_be_mean_flow();
        let quantity = if is_refuted {
            weaker.meaning.quantity
        } else {
            self.meaning.quantity.or(weaker.meaning.quantity)
        };
        let meaning = Meaning { quantity, statistic: self.meaning.statistic.or(weaker.meaning.statistic) };
        let is_decided_here =
            !self.meaning.may_be_mean_flow() || meaning.may_be_mean_flow() && !self.quote.is_empty();
        Self {
            meaning,
            quote: if is_decided_here { self.quote } else { weaker.quote },
            unit: self.unit.or(weaker.unit),
        }
    }

    /// Without what its words say, because the user has said otherwise.
    pub fn only_unit(self) -> Self {
        Self { meaning: Meaning::default(), ..self }
    }

    /// What the values are, if they are not mean flows.
    pub fn other_quantity(&self) -> Option<&'static str> {
        match (self.meaning.quantity, self.meaning.statistic) {
            (Some(Quantity::Level), _) => Some("levels"),
            (Some(Quantity::Weather), _) => Some("rain, temperatures or the like"),
            (Some(Quantity::Other), _) => Some("another quantity"),
            (_, Some(Statistic::Extreme)) => Some("peaks, maxima or minima"),
            (_, Some(Statistic::Simulated)) => Some("simulated values"),
            _ => None,
        }
    }
}

/// What holds for all the series of one table.
pub struct Judge<'a> {
    pub keys: &'a SeriesKeys,
    pub agency: &'a Agency,
    pub of_captions: &'a Evidence,
    pub of_name: &'a Evidence,
    pub has_header: bool,
}

impl Judge<'_> {
    /// Fails if the values are not mean flows, or if their unit is stated and not understood. `None` if no unit is known.
    pub fn unit_of_flows(
        &self,
        of_rows: &[Evidence],
        of_column: &Evidence,
        column: &str,
        notes: &mut Vec<String>,
    ) -> Reading<Option<SeriesUnit>> {
        if let Some(other) = &self.keys.other_quantity {
            return if other.is_depth { self.unit_of_depths(of_column).map(Some) } else { Ok(None) };
        }
        let is_named = self.keys.value.name.is_some();
        let of_column = if is_named { of_column.clone().only_unit() } else { of_column.clone() };
        let mut of_file = of_column.with(self.of_captions.clone());
        let mut of_name = Evidence { unit: None, ..self.of_name.clone() };
        if self.keys.overrules_quantity {
            (of_file, of_name) = (of_file.only_unit(), Evidence::default());
        }
        let mut all =
            of_rows.iter().cloned().fold(Evidence::default(), Evidence::with).with(of_file).with(of_name);

        let given = self.keys.unit.as_deref().and_then(Unit::of_flows);
        let stated = all.unit.clone().filter(|written| {
            !(self.keys.overrules_unit || is_named && written.is_of_no_flow() && given.is_some())
        });
        let is_length = stated.as_ref().and_then(|written| written.unit?.length_m()).is_some();
        if is_length && all.meaning.quantity.is_none() && !is_named && !given.is_some_and(Unit::is_depth) {
            all.meaning.quantity = Some(Quantity::Level);
            all.quote = format!("the unit {:?}", stated.as_ref().map_or("", |written| &written.text));
        }
        if let Some(what) = all.other_quantity() {
            return Err(self.not_flows(what, &all, column));
        }
        match (stated, given) {
            (Some(written @ WrittenUnit { unit: Some(unit), .. }), _) if !written.is_of_no_flow() => {
                if let Some(given) =
                    given.filter(|given| !given.with_fixed_period().is_same_as(unit.with_fixed_period()))
                {
                    notes.push(format!("it is read in {unit}, as it states, and not in {given}"));
                }
                Ok(Some(SeriesUnit::stated(unit, written.source)))
            }
            (_, Some(given)) => Ok(Some(SeriesUnit::stated(given, "the campaign"))),
            (Some(written), None) => Err(SkippedFile::new(
                SkipKind::Faulty,
                format!(
                    "{:?}, in {}, is not a unit of flow that sitesel knows",
                    written.text, written.source
                ),
                "set `records.unit` to the same unit, written like \"1000 m3/d\" or \"l/s/km2\"",
            )),
            (None, None) => Ok(self.usual_unit()),
        }
    }

    /// The unit of rain or of evaporation.
    fn unit_of_depths(&self, of_column: &Evidence) -> Reading<SeriesUnit> {
        if let Some(given) = self.keys.unit.as_deref().and_then(Unit::parse) {
            return Ok(SeriesUnit::stated(given, "the campaign"));
        }
        match &of_column.unit {
            Some(WrittenUnit { unit: Some(unit), source, .. }) if unit.is_depth() => {
                Ok(SeriesUnit::stated(*unit, source))
            }
            Some(WrittenUnit { text, source, .. }) => Err(SkippedFile::new(
                SkipKind::Faulty,
                format!("{text:?}, in {source}, is not a depth of water"),
                "give its `unit`, such as \"mm/d\"",
            )),
            None => Ok(SeriesUnit { unit: Unit::MILLIMETRES, source: String::new(), is_usual: true }),
        }
    }

    fn usual_unit(&self) -> Option<SeriesUnit> {
        let of_name =
            self.of_name.unit.as_ref().and_then(|written| Some((written.unit?, written.source.to_owned())));
        let of_agency = || {
            Some((Unit::of_flows(self.agency.unit.as_ref()?)?, format!("the habit of {}", self.agency.name)))
        };
        of_name.or_else(of_agency).map(|(unit, source)| SeriesUnit { unit, source, is_usual: true })
    }

    pub fn not_flows(&self, what: &str, evidence: &Evidence, column: &str) -> SkippedFile {
        let is_weather = evidence.meaning.quantity == Some(Quantity::Weather) && self.has_header;
        SkippedFile::new(
            if is_weather { SkipKind::Weather } else { SkipKind::OtherQuantity },
            format!("holds {what} and no mean flows, as {} shows", evidence.quote),
            format!(
                "give the mean flows; if these are, add `records.files = [{{ pattern = \"*\", col_value = {column:?} }}]`"
            ),
        )
    }
}

impl WrittenUnit {
    fn is_of_no_flow(&self) -> bool {
        !self.unit.is_some_and(|unit| unit.is_of_flow() || unit.is_depth_of_runoff())
    }
}
