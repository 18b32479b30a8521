//! The stage that gives each basin the daily values of one quantity.

use std::ops::Range;

use serde::Serialize;
use sitesel_base::text::count;
use sitesel_base::{Error, Result};
use sitesel_config::{Config, ForcingKeys};
use sitesel_files::input_file::{InputFile, InputFiles};
use sitesel_files::summary::{FileSummary, InputSummary, SeriesSummary};
use sitesel_model::basin::BasinEdges;
use sitesel_model::contract::part::{Json, Part, cells};
use sitesel_model::contract::{ByLayer, Context, Stage, edges};
use sitesel_model::forcing::{BasinSeries, Forcing, SeriesAccount, day_count, describe_days};
use sitesel_model::site_table::SiteTable;
use sitesel_signatures::Day;
use sitesel_sources::stations::source::period_of;

pub use crate::conversion::{SourceUnit, examples_of_units};
use crate::daily_values::Reading;
use crate::from_grids::GridSource;
use crate::{from_formula, from_stations, plausibility};

/// How the files were read. A formula has no such part.
pub const SUMMARY: Part<BasinSeries, Json<InputSummary>> = Part::new("summary");

#[derive(Serialize)]
pub struct BasinForcing {
    #[serde(flatten)]
    keys: ForcingKeys,
    /// Takes the place of the key of that name.
    path: Option<InputFile>,
    #[serde(rename = "hydrometry.dates")]
    period: Option<Range<Day>>,
}

edges! {
    pub struct Inputs {
        pub sites: BasinEdges,
        /// For a formula, by the name of each.
        pub temperatures: ByLayer<BasinSeries>,
    }
}

/// The days that a campaign asks for.
pub fn days_asked(config: &Config) -> Option<Range<Day>> {
    period_of(config).map(|(first, last)| Day::from(first)..Day::from(last) + 1)
}

impl BasinForcing {
    pub fn new(config: &Config, keys: &ForcingKeys, files: &mut InputFiles<'_>) -> Result<Self> {
        let path =
            keys.path.as_ref().map(|path| files.track_described(path, &keys.setting("path"))).transpose()?;
        Ok(Self {
            keys: ForcingKeys { path: None, credit: None, ..keys.clone() },
            path,
            period: days_asked(config),
        })
    }

    fn read(
        &self,
        cx: &Context<'_>,
        file: &InputFile,
        sites: BasinEdges,
        table: &SiteTable,
    ) -> Result<Reading> {
        let period = self.period.as_ref();
        let mut reading = match GridSource::find(cx, &self.keys, file)? {
            Some(grids) => grids.read(sites, table, period)?,
            None => from_stations::read(cx, &self.keys, file, table, period)?,
        };
        if reading.daily.known_days().is_some() {
            plausibility::check(cx, &self.keys, file, &mut reading)?;
        }
        Ok(reading)
    }

    /// Tells of the sites and the days that have no value, and sums up the rest.
    fn report_gaps(
        &self,
        cx: &Context<'_>,
        reading: &Reading,
        known_days: &Range<Day>,
        table: &SiteTable,
    ) -> SeriesSummary {
        let quantity = &self.keys.quantity;
        let skipped_days = (known_days.start - reading.daily.days.start) as usize;
        let mut summary =
            SeriesSummary { files: reading.files, files_read: reading.files, ..SeriesSummary::default() };
        let mut without = Vec::new();
        let mut with_gaps = Vec::new();
        for (site, row) in table.sites().zip(reading.daily.rows()) {
            let row = &row[skipped_days..][..day_count(known_days)];
            let missing = row.iter().filter(|value| value.is_nan()).count();
            if missing == row.len() {
                without.extend(site.has_basin().then(|| site.id()));
                continue;
            }
            summary.stations += 1;
            summary.values += row.len() - missing;
            summary.missing += missing;
            let first_gap = row.iter().position(|value| value.is_nan());
            with_gaps.extend(first_gap.map(|offset| (site.id(), missing, known_days.start + offset as i32)));
        }
        if let Some(first) = without.first() {
            cx.notice(format!(
                "there is no {quantity} for {}, such as {first}",
                count(without.len(), "site")
            ));
        }
        if let Some((id, missing, day)) = with_gaps.first() {
            cx.notice(format!(
                "the {quantity} has gaps at {}, which stay unknown; {id} lacks {}, the first on {day}",
                count(with_gaps.len(), "site"),
                count(*missing, "day")
            ));
        }
        if self.period.as_ref().is_some_and(|period| period != known_days) {
            cx.notice(format!(
                "the {quantity} does not cover all of `hydrometry`'s dates: it runs {}",
                describe_days(known_days)
            ));
        }
        SeriesSummary {
            is_by_basin: true,
            unit: reading.unit.clone(),
            step: reading.step.clone(),
            first: Some(known_days.start.to_string()),
            last: Some((known_days.end + -1).to_string()),
            notes: vec![format!("it is {}", reading.method.replace('`', ""))],
            ..summary
        }
    }
}

impl Stage for BasinForcing {
    const NAME: &str = "forcing";
    const VERSION: u32 = crate::from_grids::VERSION;
    type Inputs = Inputs;
    type Output = BasinSeries;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let table = SiteTable::of_basins(cx, inputs.sites.candidates, inputs.sites.basins)?;
        let reading = match (&self.path, self.keys.formula) {
            (Some(file), _) => self.read(cx, file, inputs.sites, &table)?,
            (None, Some(formula)) => {
                from_formula::compute(formula, &Forcing::load(cx, &inputs.temperatures)?, &table)?
            }
            (None, None) => return Err(Error::internal("a forcing has no source")),
        };
        let known_days = reading.daily.known_days().unwrap_or_else(|| reading.daily.days.clone());
        let summary = FileSummary::Series(self.report_gaps(cx, &reading, &known_days, &table));
        if let Some(file) = &self.path {
            cx.save(SUMMARY, &InputSummary { key: self.keys.setting("path"), name: file.name(), summary })?;
        }
        let Reading { daily, unit, is_coarse, method, .. } = reading;
        cx.save(
            BasinSeries::HEADER,
            &SeriesAccount { days: daily.days, known_days, unit, is_coarse, method },
        )?;
        cx.save(BasinSeries::VALUES, cells(daily.values))
    }
}
