//! The variables of a GRIB file. Each message is one map, and says its element, its level and its time.

use std::collections::{BTreeSet, HashMap};

use gdal::{Dataset, Metadata};
use sitesel_base::Result;
use sitesel_base::calendar::{Calendar, CalendarDate};

use super::accumulation::{AccumulationHints, TimeAttributes};
use super::bands;
use super::crs_choice::CrsChoice;
use super::sources::GridSource;
use super::variable::{Coordinates, NamedDimension, ValueSource, Variable};

pub struct Messages {
    dataset: Dataset,
    messages: Vec<Message>,
}

struct Message {
    band: usize,
    element: String,
    /// Such as `85000-ISBL`.
    level: String,
    /// In seconds from 1970.
    valid_time: i64,
    /// Its rank among the messages of the same element, level and time.
    member: usize,
}

impl Messages {
    pub fn list(dataset: Dataset) -> Self {
        let mut counts = HashMap::new();
        let mut messages = Vec::new();
        for band in 1..=dataset.raster_count() {
            let element = item(&dataset, band, "GRIB_ELEMENT");
            let level = item(&dataset, band, "GRIB_SHORT_NAME");
            let time = item(&dataset, band, "GRIB_VALID_TIME");
            let valid_time =
                time.split_whitespace().next().and_then(|seconds| seconds.parse().ok()).unwrap_or(0);
            let count = counts.entry((element.clone(), level.clone(), valid_time)).or_insert(0);
            messages.push(Message { band, element, level, valid_time, member: *count });
            *count += 1;
        }
        Self { dataset, messages }
    }

    pub fn variable_names(&self) -> Vec<String> {
        let mut seen = BTreeSet::new();
        let elements = self.messages.iter().map(|message| &message.element);
        elements.filter(|element| seen.insert(*element)).cloned().collect()
    }

    pub fn variable(&self, index: usize, source: &GridSource, crs: &CrsChoice) -> Result<Variable> {
        let name = self.variable_names().swap_remove(index);
        let messages: Vec<&Message> =
            self.messages.iter().filter(|message| message.element == name).collect();
        let times =
            Vec::from_iter(messages.iter().map(|message| message.valid_time).collect::<BTreeSet<_>>());
        let levels =
            Vec::from_iter(messages.iter().map(|message| message.level.clone()).collect::<BTreeSet<_>>());
        let members = messages.iter().map(|message| message.member + 1).max().unwrap_or(1);

        let mut bands = vec![None; times.len() * levels.len() * members];
        for message in &messages {
            let time = times.partition_point(|&time| time < message.valid_time);
            let level = levels.partition_point(|level| *level < message.level);
            let band = bands::stored_band(&self.dataset, message.band, source)?;
            bands[(time * levels.len() + level) * members + message.member] = Some(band);
        }

        let calendar = Calendar::Standard;
        let epoch = CalendarDate::new(1970, 1, 1);
        let date = |&seconds: &i64| calendar.date(calendar.day_number(epoch) + seconds as f64 / 86_400.0);
        let steps = times.iter().map(|seconds| date(seconds).unwrap_or(epoch).into()).collect();
        let dimension =
            |name: &str, size, coordinates| NamedDimension { name: name.to_owned(), size, coordinates };
        let (lattice, is_reversed) = bands::lattice(&self.dataset, source, crs)?;
        let first_band = messages[0].band;
        let comment = item(&self.dataset, first_band, "GRIB_COMMENT");
        let unit = item(&self.dataset, first_band, "GRIB_UNIT").trim_matches(['[', ']']).to_owned();
        Ok(Variable {
            hints: AccumulationHints::new(&name, Some(&unit), &TimeAttributes::default()),
            name,
            long_name: comment.split(" [").next().map(str::to_owned),
            unit: Some(unit),
            lattice,
            is_reversed,
            dimensions: vec![
                dimension("time", times.len(), Coordinates::Dates(calendar, steps)),
                dimension("level", levels.len(), Coordinates::Texts(levels)),
                dimension("member", members, Coordinates::None),
            ],
            source: ValueSource::Bands { subdataset: None, bands, validity: None },
            assumptions: Vec::new(),
        })
    }
}

fn item(dataset: &Dataset, band: usize, name: &str) -> String {
    let text = dataset.rasterband(band).ok().and_then(|band| band.metadata_item(name, ""));
    text.unwrap_or_default().trim().to_owned()
}
