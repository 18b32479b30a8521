//! Forcing from grids. Each file's basin means are kept on their own, so a new year's file has no other read again.

mod basin_means;
mod days;
mod spans;

use std::cell::OnceCell;
use std::ops::Range;

use serde_json::json;
use sitesel_base::calendar::Calendar;
use sitesel_base::text::{alike_once, as_code};
use sitesel_base::units::Period;
use sitesel_base::{Error, Result};
use sitesel_cache::Artifact;
use sitesel_config::{ForcingKeys, Quantity};
use sitesel_files::input_file::InputFile;
use sitesel_grids::gridded::accumulation::{self, Accumulation, ValueEvidence};
use sitesel_grids::gridded::layer::{
    CrsChoice, GridLayer, LayerChoice, TimeChoice, TimeStatistic, ValueRules, VariableFacts,
};
use sitesel_grids::gridded::separate::{SeparateGrids, holds_maps, separate};
use sitesel_grids::gridded::steps::Timeline;
use sitesel_layers::attributes::accumulation_of;
use sitesel_model::basin::BasinEdges;
use sitesel_model::contract::part::{Json, Part};
use sitesel_model::contract::{Context, notices, per_file};
use sitesel_model::forcing::describe_days;
use sitesel_model::site_table::SiteTable;
use sitesel_signatures::Day;
use sitesel_spatial::crs::Crs;

use crate::conversion::{SourceUnit, daily_unit, scale_clauses, usual_unit};
use crate::daily_values::{DailyValues, Reading};
use basin_means::{BasinAverager, each_step};
use days::{DayMaker, DayRule, Statistic};
use spans::TimeSpan;

/// That of the stage, and of all that it keeps for single files.
pub const VERSION: u32 = 1;
const HOLDS_MAPS: Part<(), Json<bool>> = Part::new("holds_maps");

pub struct GridSource<'a> {
    cx: &'a Context<'a>,
    keys: &'a ForcingKeys,
    input: &'a InputFile,
    files: SeparateGrids,
}

/// The basin means of one span of time.
struct SpanMeans {
    /// Only the steps that have means.
    timeline: Timeline,
    artifact: Artifact,
}

impl<'a> GridSource<'a> {
    /// `None` if the files hold series by station.
    pub fn find(cx: &'a Context<'a>, keys: &'a ForcingKeys, input: &'a InputFile) -> Result<Option<Self>> {
        let files = separate(input);
        let first = &files.parts[0];
        let artifact =
            per_file::remembered(cx.cache, ("forcing_kind", VERSION), first, &json!(null), |cx| {
                cx.save(HOLDS_MAPS, &holds_maps(first))
            })?;
        Ok((HOLDS_MAPS.load_from(cx.cache, &artifact)? == Some(true)).then_some(Self {
            cx,
            keys,
            input,
            files,
        }))
    }

    pub fn read(&self, sites: BasinEdges, table: &SiteTable, period: Option<&Range<Day>>) -> Result<Reading> {
        let Self { cx, keys, input, .. } = *self;
        if let Some(first) = self.files.left_out.first() {
            cx.notice(format!("{first} is not a grid of values, and is left out"));
        }
        let choice = layer_choice(keys)?;
        let spans = spans::find(cx, keys, input, &self.files.parts, &choice)?;
        let variable = spans[0].variable.clone();
        let unit = SourceUnit::of(keys, variable.unit.as_deref(), input)?;
        let whole = spans::joined_timeline(&spans);
        self.check_time(&whole)?;
        let all_days = days::extent(&whole);
        let outside_period = || {
            let problem =
                format!("has no day within `hydrometry`'s dates: it runs {}", describe_days(&all_days));
            input.error(problem, "change the dates, or give another file")
        };
        // A step that ends at midnight, or that is in another zone, may count on the day before or after.
        let mut daily = DailyValues::new(all_days.start + -1..all_days.end + 1, period, table.len())
            .ok_or_else(outside_period)?;

        let means = self.basin_means(spans, &choice, sites, table, period)?;
        let rule = self.day_rule(&variable, unit, &whole, &means, table.len())?;
        let mut maker = DayMaker::new(&whole, rule, &mut daily, table.len());
        for span in &means {
            each_step(cx, &span.artifact, table.len(), |step, values| {
                maker.add(&span.timeline.steps[step], values)
            })?;
        }
        if let Some(date) = maker.finish() {
            return Err(input.error(
                format!("has steps of several lengths, which overlap on {date}"),
                "give files of one time step",
            ));
        }

        let stated = keys.unit.as_deref().or(variable.unit.as_deref());
        let source =
            if variable.name.is_empty() { String::new() } else { format!("{} in ", as_code(&variable.name)) };
        let from_unit = stated.map(|unit| format!(", read in {}", as_code(unit))).unwrap_or_default();
        Ok(Reading {
            daily,
            unit: daily_unit(keys, stated),
            assumed_unit: if stated.is_none() { usual_unit(keys.kind()).map(str::to_owned) } else { None },
            is_coarse: is_coarse(&whole),
            method: format!(
                "the area-weighted mean over each basin of {source}{}{}{from_unit}{}",
                as_code(&input.name()),
                scale_clauses(keys),
                rule.clauses(&whole)
            ),
            files: self.files.parts.len(),
            step: whole.spacing(),
        })
    }

    /// Refuses a calendar that has days of its own, and tells what is assumed of the others.
    fn check_time(&self, timeline: &Timeline) -> Result<()> {
        let Self { cx, keys, input, .. } = *self;
        let name = input.name();
        match timeline.calendar {
            Calendar::Days360 | Calendar::AllLeap => {
                let problem = format!("has the calendar {}, whose days are not real days", timeline.calendar.name());
                return Err(input.error(problem, "convert it, as xarray's `convert_calendar` does"));
            }
            Calendar::NoLeap => cx.notice(format!(
                "{name} has a model's calendar, without leap days: its days take the real dates of the same name, and 29 February is unknown"
            )),
            _ => {}
        }
        if is_coarse(timeline) {
            let spacing = timeline.spacing().unwrap_or_default();
            cx.notice(format!("{name} has steps of {spacing}, so each day gets the mean of its step"));
        }
        if timeline.is_under_a_day() {
            return Ok(());
        }
        if keys.utc_offset_hours.is_some() {
            cx.notice(format!(
                "`{}` has no effect on steps of a day or more",
                keys.setting("utc_offset_hours")
            ));
        }
        let first = timeline.steps[0].date;
        if !timeline.has_bounds() && !is_coarse(timeline) && !first.second.is_multiple_of(12 * 3600) {
            cx.notice(format!("{name} has stamps such as {first}, and does not say when its days start; each is the day of its stamp"));
        }
        Ok(())
    }

    fn basin_means(
        &self,
        spans: Vec<TimeSpan>,
        choice: &LayerChoice,
        sites: BasinEdges,
        table: &SiteTable,
        period: Option<&Range<Day>>,
    ) -> Result<Vec<SpanMeans>> {
        let Self { cx, keys, .. } = *self;
        let averager = OnceCell::new();
        let basins = [sites.candidates.node(), sites.basins.node()].map(|node| cx.digest_of(node));
        let all_steps: usize = spans.iter().map(|span| days::steps_near(&span.timeline, period).len()).sum();
        let mut steps_done = 0;
        let mut all_means = Vec::new();
        let mut notes = Vec::new();
        for TimeSpan { file, mut timeline, .. } in spans {
            let steps = days::steps_near(&timeline, period);
            if steps.is_empty() {
                continue;
            }
            let settings = json!({"grid": grid_settings(keys), "min_coverage": keys.min_coverage, "basins": basins, "steps": steps});
            let artifact =
                per_file::remembered(cx.cache, ("forcing_means", VERSION), &file, &settings, |saver| {
                    if averager.get().is_none() {
                        let _ = averager.set(BasinAverager::load(cx, keys, sites, table)?);
                    }
                    let averager = averager.get().ok_or_else(|| Error::internal("no basins"))?;
                    let show = |done: usize| {
                        (cx.progress)("time steps", (steps_done + done) as u64, Some(all_steps as u64))
                    };
                    averager.save_means(saver, &GridLayer::open(&file, choice)?, &file, steps.clone(), show)
                })?;
            steps_done += steps.len();
            notes.extend(notices(cx.cache, &artifact)?.into_iter().map(|note| (file.name(), note)));
            timeline.steps = timeline.steps[steps].to_vec();
            all_means.push(SpanMeans { timeline, artifact });
        }
        let of_file = |(name, note): (String, String)| {
            let text = note.strip_prefix(&name).map_or(note.clone(), |rest| format!("it{rest}"));
            (name, text)
        };
        cx.notice_all(alike_once(notes.into_iter().map(of_file)));
        Ok(all_means)
    }

    /// How the steps become days.
    fn day_rule(
        &self,
        variable: &VariableFacts,
        unit: SourceUnit,
        timeline: &Timeline,
        means: &[SpanMeans],
        sites: usize,
    ) -> Result<DayRule> {
        let Self { keys, input, .. } = *self;
        let given = keys.accumulation.map(accumulation_of);
        let is_carried_total = keys.kind() == Quantity::Other
            && (given.is_some() || variable.hints.is_ecmwf_total && timeline.is_under_a_day());
        let accumulation = match unit {
            SourceUnit::Depth(depth) => match (depth.per, given) {
                (None, _) => Some(self.accumulation(variable, depth.length_m(), timeline, means, sites)?),
                // A month has no fixed length, so a rate of each month is the amount of its step.
                (Some(Period::Month), _) if timeline.spacing().as_deref() == Some("1 month") => {
                    Some(Accumulation::PerStep)
                }
                (Some(_), None) | (Some(Period::Day), Some(Accumulation::PerDay)) => None,
                (Some(period), Some(Accumulation::PerStep))
                    if (timeline.spacing_days().unwrap_or(1.0) / period.days() - 1.0).abs() < 1e-3 =>
                {
                    None
                }
                (Some(_), Some(_)) => {
                    let remedy = format!(
                        "remove `{}`, or set `unit` to a depth such as \"mm\"",
                        keys.setting("accumulation")
                    );
                    return Err(
                        input.error(format!("is a rate, in {depth}, which does not accumulate"), remedy)
                    );
                }
            },
            _ if is_carried_total => Some(self.accumulation(variable, None, timeline, means, sites)?),
            _ => None,
        };
        let statistic = match keys.kind() {
            Quantity::TemperatureMin => Statistic::Least,
            Quantity::TemperatureMax => Statistic::Greatest,
            _ => Statistic::Mean,
        };
        let offset_hours = if timeline.is_under_a_day() { keys.utc_offset_hours.unwrap_or(0.0) } else { 0.0 };
        Ok(DayRule { unit, accumulation, statistic, offset_hours })
    }

    /// The campaign's, or else the one that the attributes and the basin means show.
    fn accumulation(
        &self,
        variable: &VariableFacts,
        unit_m: Option<f64>,
        timeline: &Timeline,
        means: &[SpanMeans],
        sites: usize,
    ) -> Result<Accumulation> {
        let Self { cx, keys, input, .. } = *self;
        if let Some(given) = keys.accumulation {
            return Ok(accumulation_of(given));
        }
        let mut evidence = ValueEvidence::new(unit_m);
        if accumulation::needs_values(variable.hints, timeline) {
            for span in means {
                each_step(cx, &span.artifact, sites, |step, values| {
                    evidence.add(timeline.end(&span.timeline.steps[step]), values)
                })?;
            }
        }
        let finding = accumulation::find(variable.hints, timeline, &evidence);
        let finding = finding.and_then(|finding| finding.doubt.clone().map_or(Ok(finding), Err));
        let finding = finding.map_err(|(problem, remedy)| input.error(problem, remedy))?;
        cx.notice_all(finding.note().map(|note| format!("{} {note}", input.name())));
        Ok(finding.accumulation)
    }
}

fn is_coarse(timeline: &Timeline) -> bool {
    timeline.spacing_days().is_some_and(|days| days > 1.5)
}

/// The keys that decide what a file's cells hold.
fn grid_settings(keys: &ForcingKeys) -> serde_json::Value {
    let ForcingKeys { variable, crs, select, nodata, scale, offset, .. } = keys;
    json!({"variable": variable, "crs": crs, "select": select, "nodata": nodata, "scale": scale, "offset": offset})
}

fn layer_choice(keys: &ForcingKeys) -> Result<LayerChoice> {
    Ok(LayerChoice {
        variable: keys.variable.clone(),
        variable_key: keys.setting("variable"),
        crs: CrsChoice {
            crs: keys.crs.as_deref().map(Crs::parse).transpose()?,
            key: Some(keys.setting("crs")),
        },
        select: keys.select.clone(),
        // Any statistic has all the steps dated and kept.
        time: TimeChoice { over_time: Some(TimeStatistic::Mean), ..TimeChoice::default() },
        values: ValueRules {
            nodata: keys.nodata.clone(),
            scale: keys.scale,
            offset: keys.offset,
            ..ValueRules::default()
        },
        ..LayerChoice::default()
    })
}
