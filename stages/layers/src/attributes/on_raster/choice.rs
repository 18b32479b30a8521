//! What the keys of an attribute ask of a grid.

use sitesel_base::Result;
use sitesel_base::calendar::CalendarDate;
use sitesel_config::{AttributeKeys, OverTime, Statistic};
use sitesel_files::user_file::UserFile;
use sitesel_grids::gridded::accumulation::Accumulation;
use sitesel_grids::gridded::layer::{CrsChoice, LayerChoice, TimeChoice, TimeStatistic, ValueRules};
use sitesel_spatial::crs::Crs;

use crate::attributes::{refuse_keys, setting};

pub fn of(keys: &AttributeKeys, file: &UserFile) -> Result<LayerChoice> {
    refuse_keys(keys, file, "a raster", &[("col_x", keys.col_x.is_some()), ("col_y", keys.col_y.is_some())])?;
    if !keys.statistic.has_coverage() {
        let problem = format!("is a raster, which has no {}", keys.statistic.as_str());
        let remedy = format!(
            "set `{}` to mean, min, max, std, sum, circular_mean or classes",
            setting(keys, "statistic")
        );
        return Err(file.error(problem, remedy));
    }
    let period = keys
        .period
        .as_ref()
        .and_then(|[start, end]| Some(CalendarDate::parse(start)?..=CalendarDate::parse_end(end)?));
    // With `field`, the cells hold codes, and the scale is that of the numbers in the attribute table.
    let holds_codes = keys.field.is_some();
    Ok(LayerChoice {
        variable: keys.variable.clone().or_else(|| keys.layer.clone()),
        variable_key: setting(keys, "variable"),
        crs: CrsChoice {
            crs: keys.crs.as_deref().map(Crs::parse).transpose()?,
            key: Some(setting(keys, "crs")),
        },
        select: keys.select.clone(),
        band: keys.band.map(|band| band as usize),
        time: TimeChoice {
            over_time: keys.over_time.map(time_statistic),
            period,
            months: keys.months.clone(),
        },
        values: ValueRules {
            nodata: keys.nodata.clone(),
            valid_range: keys.valid_range,
            scale: if !holds_codes { keys.scale } else { None },
            offset: if !holds_codes { keys.offset } else { None },
            holds_classes: holds_codes || keys.statistic == Statistic::Classes,
        },
        holds_angles: keys.statistic == Statistic::CircularMean,
    })
}

fn time_statistic(over_time: OverTime) -> TimeStatistic {
    match over_time {
        OverTime::Mean => TimeStatistic::Mean,
        OverTime::Sum => TimeStatistic::Sum,
        OverTime::Min => TimeStatistic::Min,
        OverTime::Max => TimeStatistic::Max,
        OverTime::AnnualTotal => TimeStatistic::AnnualTotal,
    }
}

pub fn accumulation_of(key: sitesel_config::Accumulation) -> Accumulation {
    match key {
        sitesel_config::Accumulation::PerStep => Accumulation::PerStep,
        sitesel_config::Accumulation::SinceMidnight => Accumulation::SinceMidnight,
        sitesel_config::Accumulation::PerDay => Accumulation::PerDay,
    }
}
