//! Forcing that is already a series for each station, as in CAMELS and Caravan.

use std::ops::Range;

use arrow::array::AsArray;
use arrow::datatypes::{Date32Type, Float64Type};
use rayon::prelude::*;
use sitesel_base::text::{alike_once, as_code, count};
use sitesel_base::units::{Label, TemperatureScale};
use sitesel_base::{Error, Result};
use sitesel_cache::Artifact;
use sitesel_config::{ForcingKeys, Quantity};
use sitesel_files::input_file::InputFile;
use sitesel_flows::reader::steps::Step;
use sitesel_flows::reader::{ColumnKey, OtherQuantity, SeriesHeader, SeriesKeys, SkippedFile};
use sitesel_flows::records::SiteFinder;
use sitesel_flows::series::read_file;
use sitesel_flows::series_tables::{SeriesTables, StoredSeries, TableContents};
use sitesel_model::contract::Context;
use sitesel_model::forcing::describe_days;
use sitesel_model::site_table::SiteTable;
use sitesel_signatures::Day;

use crate::conversion::{SourceUnit, daily_unit, scale_clauses, usual_unit};
use crate::daily_values::{DailyValues, Reading};

/// The columns of the CAMELS family, after the quantity's own name and Caravan's.
fn usual_columns(quantity: Quantity) -> &'static [&'static str] {
    match quantity {
        Quantity::Precipitation => &["precipitation_mean", "prcp", "precip", "tsd_prec", "ptot", "rain", "p"],
        Quantity::Pet => &["pet_mean", "etp", "evap"],
        Quantity::Temperature => &["temperature_mean", "tmean", "tavg", "tsd_temp", "temp", "t"],
        Quantity::TemperatureMin => &["tmin", "tsd_temp_min"],
        Quantity::TemperatureMax => &["tmax", "tsd_temp_max"],
        Quantity::Other => &[],
    }
}

fn series_keys(keys: &ForcingKeys) -> SeriesKeys {
    let names = [keys.quantity.as_str(), Quantity::column_of(&keys.quantity)];
    let usual_columns = names.iter().chain(usual_columns(keys.kind())).map(|&name| name.to_owned()).collect();
    SeriesKeys {
        other_quantity: Some(OtherQuantity { is_depth: keys.kind().is_depth(), usual_columns }),
        station: ColumnKey { name: keys.col_station.clone(), key: "forcing.col_station" },
        date: ColumnKey { name: keys.col_date.clone(), key: "forcing.col_date" },
        value: ColumnKey { name: keys.variable.clone(), key: "forcing.variable" },
        date_format: keys.date_format.clone(),
        utc_offset_hours: keys.utc_offset_hours,
        unit: keys.unit.clone(),
        missing: keys.nodata.iter().flatten().map(f64::to_string).collect(),
        ..SeriesKeys::default()
    }
}

/// One series of one site.
struct SiteSeries<'a> {
    site: usize,
    artifact: &'a Artifact,
    stored: &'a StoredSeries,
}

pub fn read(
    cx: &Context<'_>,
    keys: &ForcingKeys,
    input: &InputFile,
    table: &SiteTable,
    period: Option<&Range<Day>>,
) -> Result<Reading> {
    refuse_keys_of_grids(keys, input)?;
    let series_keys = series_keys(keys);
    let read_one = |(name, file): &(String, InputFile)| read_file(cx, name, file, &series_keys);
    let files: Vec<(Artifact, TableContents)> =
        input.each_file().par_iter().map(read_one).collect::<Result<_>>()?;
    let matched = match_sites(cx, keys, input, &files, table)?;

    let first = matched[0].stored;
    let extents = || matched.iter().filter_map(|series| series.stored.extent).flatten().map(Day);
    let days = extents().min().unwrap_or_default()..extents().max().map_or(Day::default(), |last| last + 1);
    let mut daily =
        DailyValues::new(days.clone(), period, table.len()).ok_or_else(|| match days.is_empty() {
            true => input.error(
                format!("has no value in its column {}", first.header.value_column),
                how_to_read(keys),
            ),
            false => input.error(
                format!("has no day within `hydrometry`'s dates: it runs {}", describe_days(&days)),
                "change the dates, or give another file",
            ),
        })?;
    // Where two series of a site overlap, the first wins.
    for series in matched.iter().rev() {
        copy(cx, keys, input, series, &mut daily)?;
    }

    let is_assumed = |header: &SeriesHeader| {
        header.unit.as_ref().map_or(stated_unit(header).is_none(), |unit| unit.is_usual)
    };
    let has_assumed_unit =
        keys.unit.is_none() && matched.iter().any(|series| is_assumed(&series.stored.header));
    let is_coarse =
        matched.iter().any(|series| !matches!(series.stored.step, None | Some(Step::Day | Step::UnderADay)));
    if is_coarse {
        cx.notice(format!("{} has steps of over a day, so each day gets the mean of its step", input.name()));
    }
    Ok(Reading {
        daily,
        unit: daily_unit(keys, stated_unit(&first.header)),
        assumed_unit: if has_assumed_unit { usual_unit(keys.kind()).map(str::to_owned) } else { None },
        is_coarse,
        method: format!(
            "the series {} of each station in {}{}{}",
            as_code(&first.header.value_column),
            as_code(&input.name()),
            scale_clauses(keys),
            if is_coarse { ", with each day given the mean of its longer step" } else { "" }
        ),
        files: files.len(),
        step: first.step.map(|step| step.to_string()),
    })
}

fn refuse_keys_of_grids(keys: &ForcingKeys, input: &InputFile) -> Result<()> {
    let written = [
        ("crs", keys.crs.is_some()),
        ("select", !keys.select.is_empty()),
        ("accumulation", keys.accumulation.is_some()),
    ];
    match written.into_iter().find(|(_, is_set)| *is_set) {
        Some((key, _)) => Err(input.error(
            format!("holds series by station, which have no `{key}`"),
            format!("remove `{}`", keys.setting(key)),
        )),
        None => Ok(()),
    }
}

fn how_to_read(keys: &ForcingKeys) -> String {
    format!(
        "name its column with `{}`; `unit`, `col_date`, `date_format` and `col_station` say the rest",
        keys.setting("variable")
    )
}

/// Fails if no site has a series, or if the only file of a site cannot be read.
fn match_sites<'a>(
    cx: &Context<'_>,
    keys: &ForcingKeys,
    input: &InputFile,
    files: &'a [(Artifact, TableContents)],
    table: &SiteTable,
) -> Result<Vec<SiteSeries<'a>>> {
    let mut finder = SiteFinder::default();
    for site in table.sites() {
        finder.add(site.facts().station().id().unwrap_or(site.id()), Some(site.index.get()));
        finder.add(site.id(), Some(site.index.get()));
    }
    let mut matched = Vec::new();
    let mut strays = Vec::new();
    let mut notes = Vec::new();
    for (artifact, contents) in files {
        let matched_before = matched.len();
        for of_file in contents.series.chunk_by(|one, other| one.header.file == other.header.file) {
            for (stored, sites) in of_file.iter().zip(finder.of_each_series(of_file)) {
                strays.extend(sites.is_none().then(|| stored.header.label()));
                matched.extend(sites.into_iter().flatten().map(|&site| SiteSeries {
                    site,
                    artifact,
                    stored,
                }));
            }
        }
        if matched.len() > matched_before {
            notes.extend(contents.notes.iter().map(|note| (&note.file, note.text.clone())));
        }
    }
    notes.extend(
        overlaps(&matched)
            .map(|(first, second)| {
                (
                    &second.header.file,
                    format!("it has days that {} has too, whose values are kept", first.header.file),
                )
            })
            .collect::<Vec<_>>(),
    );

    let skipped = || files.iter().flat_map(|(_, contents)| &contents.skipped);
    let lacks_series = |&site: &usize| matched.iter().all(|series| series.site != site);
    let is_needed = |skipped: &&SkippedFile| {
        finder.of_file(&skipped.file, None).is_some_and(|sites| sites.iter().any(lacks_series))
    };
    let only_reason = if matched.is_empty() && strays.is_empty() { skipped().next() } else { None };
    if let Some(skipped) = skipped().find(is_needed).or(only_reason) {
        return Err(Error::in_file(skipped.file.as_ref(), &skipped.problem, how_to_read(keys)));
    }
    if matched.is_empty() {
        let example = strays.first().map(|label| format!(": one is {label}")).unwrap_or_default();
        let problem = format!("none of its {} series belongs to a site{example}", strays.len());
        return Err(input.error(
            problem,
            "put each site's id in the name of its file, or in a column that `col_station` names",
        ));
    }
    notes.extend(
        skipped().map(|skipped| (&skipped.file, format!("it is left out, as it {}", skipped.problem))),
    );
    cx.notice_all(alike_once(notes.into_iter()));
    if let Some(first) = strays.first() {
        cx.notice(format!(
            "left out the {} of {} not among the sites, such as {first}",
            keys.quantity,
            count(strays.len(), "station")
        ));
    }
    Ok(matched)
}

/// The pairs of series of one site that share days.
fn overlaps<'a>(
    matched: &[SiteSeries<'a>],
) -> impl Iterator<Item = (&'a StoredSeries, &'a StoredSeries)> + use<'a> {
    let mut by_site: Vec<(usize, &StoredSeries)> =
        matched.iter().map(|series| (series.site, series.stored)).collect();
    by_site.sort_by_key(|&(site, _)| site);
    let share_days = |pair: &[(usize, &'a StoredSeries)]| {
        let ([start, end], [other_start, other_end]) = pair[0].1.extent.zip(pair[1].1.extent)?;
        (pair[0].0 == pair[1].0 && start <= other_end && other_start <= end).then_some((pair[0].1, pair[1].1))
    };
    Vec::from_iter(by_site.windows(2).filter_map(share_days)).into_iter()
}

/// The attribute of a variable, or what a column's name has in brackets, as in `tmax(C)`.
fn stated_unit(header: &SeriesHeader) -> Option<&str> {
    let in_brackets = || {
        let text = header.value_column.trim_end_matches([')', ']']).rsplit_once(['(', '['])?.1;
        TemperatureScale::parse(text).map(|_| text)
    };
    header
        .written_unit
        .as_deref()
        .or_else(in_brackets)
        .or_else(|| Some(Label::of(&header.value_column).unit?.text))
}

fn copy(
    cx: &Context<'_>,
    keys: &ForcingKeys,
    input: &InputFile,
    series: &SiteSeries<'_>,
    daily: &mut DailyValues,
) -> Result<()> {
    let SiteSeries { site, artifact, stored } = *series;
    let unit = match &stored.header.unit {
        Some(found) => SourceUnit::Depth(found.unit.with_fixed_period()),
        None => SourceUnit::of(keys, stated_unit(&stored.header), input)?,
    };
    let rows =
        SeriesTables::table(0).load_from(cx.cache, artifact)?.ok_or_else(|| Error::internal("no series"))?;
    let days = &rows["day"].as_primitive::<Date32Type>().values()[stored.rows.clone()];
    let values = &rows["flow"].as_primitive::<Float64Type>().values()[stored.rows.clone()];
    for (&day, value) in days.iter().zip(values) {
        let value = value * keys.scale.unwrap_or(1.0) + keys.offset.unwrap_or(0.0);
        let converted = match unit {
            SourceUnit::Depth(unit) => value * unit.mm_per_day(None).unwrap_or(f64::NAN),
            SourceUnit::Temperature(scale) => scale.to_celsius(value),
            SourceUnit::Any => value,
        };
        daily.set(site, Day(day), converted);
    }
    Ok(())
}
