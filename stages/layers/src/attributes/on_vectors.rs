//! Sums polygons, lines or points over the subbasins.

mod shares;
mod values;

use std::collections::HashMap;
use std::iter::once;

use sitesel_base::Result;
use sitesel_base::text::count;
use sitesel_config::{AttributeKeys, Statistic};
use sitesel_files::user_file::UserFile;
use sitesel_model::contract::Context;
use sitesel_tables::dataset::DatasetPart;
use sitesel_tables::layer::{Layer, LayerKeys};
use sitesel_tables::points::PointKeys;
use sitesel_tables::table::ColumnId;

use super::sums::{LayerSums, MAX_CLASSES, Weight, ZonalSums};
use super::{refuse_keys, setting};
use crate::evidence::overlaps;
use crate::zones::BasinZones;
use shares::{Dimension, FeatureShare};

fn read(keys: &AttributeKeys, file: &UserFile) -> Result<Layer> {
    let columns: Vec<&str> = keys.col_x.iter().chain(&keys.col_y).map(String::as_str).collect();
    let layer_keys = LayerKeys {
        choice: DatasetPart {
            layer: keys.layer.as_deref(),
            layer_key: Some(&setting(keys, "layer")),
            columns: &columns,
        },
        points: PointKeys {
            x: keys.col_x.as_deref(),
            y: keys.col_y.as_deref(),
            crs: keys.crs.as_deref(),
            table: Some("attributes"),
            ..PointKeys::default()
        },
        crs_key: Some(&setting(keys, "crs")),
    };
    Layer::read(file, &layer_keys)
}

fn field(keys: &AttributeKeys, layer: &Layer) -> Result<ColumnId> {
    let setting = setting(keys, "field");
    match &keys.field {
        Some(field) => layer.table.require(field, &setting),
        None => Err(layer.table.lacks(
            &format!("chosen for the {}", keys.statistic.as_str()),
            format!("set `{setting}` to one of them, or `statistic` to cover, count or length_km"),
        )),
    }
}

/// The classes of an attribute's vector file, in order.
pub fn class_names(keys: &AttributeKeys, file: &UserFile) -> Result<Vec<String>> {
    let layer = read(keys, file)?;
    Ok(values::classes(keys, &layer.table, field(keys, &layer)?).1)
}

/// The kinds of features that a statistic can be about, from the one that it prefers.
fn dimensions_for(statistic: Statistic) -> &'static [Dimension] {
    match statistic {
        Statistic::Count | Statistic::Sum => &[Dimension::Points, Dimension::Polygons],
        Statistic::LengthKm => &[Dimension::Lines],
        Statistic::Cover | Statistic::Classes => &[Dimension::Polygons],
        _ => &[Dimension::Polygons, Dimension::Points],
    }
}

/// Reads the features that the statistic is about.
fn read_wanted(keys: &AttributeKeys, file: &UserFile) -> Result<(Layer, Dimension)> {
    if file.is_pattern() {
        return Err(file.error(
            "matches several files, and they are not grids",
            "name one file, or join them with `ogr2ogr -append`",
        ));
    }
    let of_rasters = [
        ("variable", keys.variable.is_some()),
        ("band", keys.band.is_some()),
        ("over_time", keys.over_time.is_some()),
        ("period", keys.period.is_some()),
        ("months", !keys.months.is_empty()),
        ("select", !keys.select.is_empty()),
    ];
    let mut layer = read(keys, file)?;
    refuse_keys(keys, file, "a vector layer", &of_rasters)?;
    let wanted = dimensions_for(keys.statistic);
    let shapes = || layer.shapes.iter().flatten();
    let dimension = match wanted.iter().find(|dimension| shapes().any(|shape| dimension.is_in(shape))) {
        Some(&dimension) => dimension,
        None if shapes().next().is_none() => wanted[0],
        None => {
            let nouns: Vec<&str> = wanted.iter().map(|dimension| dimension.noun()).collect();
            let problem =
                format!("holds no {}, which the {} needs", nouns.join(" or "), keys.statistic.as_str());
            let remedy = format!(
                "set `{}`: count, sum or mean for points, length_km for lines, and cover, classes or mean for polygons",
                setting(keys, "statistic")
            );
            return Err(file.error(problem, remedy));
        }
    };
    layer.keep_only(dimension.noun(), |shape| dimension.is_in(shape));
    Ok((layer, dimension))
}

pub fn measure(
    cx: &Context<'_>,
    keys: &AttributeKeys,
    file: &UserFile,
    basin_zones: &BasinZones,
) -> Result<LayerSums> {
    let (mut layer, dimension) = read_wanted(keys, file)?;
    // A count and a sum are about the features, and the other statistics about the ground that polygons cover.
    let is_about_ground =
        dimension == Dimension::Polygons && !matches!(keys.statistic, Statistic::Count | Statistic::Sum);
    let whole_shapes =
        (dimension == Dimension::Polygons && keys.statistic == Statistic::Sum).then(|| layer.shapes.clone());
    let own_crs = layer.crs_or(&basin_zones.area.crs)?;
    layer.move_into(&basin_zones.area)?;

    let (values, class_names) = match keys.statistic {
        Statistic::Cover | Statistic::Count | Statistic::LengthKm => {
            (vec![Some(1.0); layer.shapes.len()], Vec::new())
        }
        Statistic::Classes => values::classes(keys, &layer.table, field(keys, &layer)?),
        _ => (values::numbers(keys, &layer.table, field(keys, &layer)?)?, Vec::new()),
    };
    let blanks =
        layer.shapes.iter().zip(&values).filter(|(shape, value)| shape.is_some() && value.is_none()).count();
    if blanks > 0 {
        layer.table.note(
            "blank",
            None,
            format!("{} without a value count as no data", count(blanks, "feature")),
        );
    }
    if is_about_ground {
        for (shape, _) in layer.shapes.iter_mut().zip(&values).filter(|(_, value)| value.is_none()) {
            *shape = None;
        }
        overlaps::remove_with_note(&mut layer, &basin_zones.area);
    }
    let shares = shares::find(basin_zones, &layer.shapes, dimension);
    if shares.is_empty() {
        layer.table.note("outside", None, "none of its features lies in any basin");
    }
    cx.notice_all(layer.table.finish()?);

    let mut all_sums = vec![ZonalSums::default(); basin_zones.count()];
    if dimension == Dimension::Polygons && keys.statistic == Statistic::Count {
        count_polygons(&shares, &mut all_sums);
    } else {
        let whole_km2 = whole_shapes
            .map(|shapes| shares::whole_areas_km2(shapes, &shares, &own_crs, &basin_zones.area.crs));
        add_shares(keys.statistic, &shares, &values, whole_km2.transpose()?.as_deref(), &mut all_sums);
    }
    for (sums, area_km2) in all_sums.iter_mut().zip(shares::areas_km2(basin_zones)) {
        if is_about_ground {
            sums.extent = area_km2;
        } else if keys.statistic == Statistic::Sum {
            // The coverage of a sum is the share of the features that have a value. This keeps it at 1 without any.
            sums.extent += f64::MIN_POSITIVE;
            sums.extent_with_data += f64::MIN_POSITIVE;
        }
    }
    let measured = LayerSums { all_sums, class_names };
    if measured.codes().len() > MAX_CLASSES {
        let problem = format!("has over {MAX_CLASSES} classes in the basins");
        return Err(
            file.error(problem, format!("set `{}` to a column of broader classes", setting(keys, "field")))
        );
    }
    Ok(measured)
}

/// With `whole_km2`, the area of each polygon, its value is shared out by area.
fn add_shares(
    statistic: Statistic,
    shares: &[FeatureShare],
    values: &[Option<f64>],
    whole_km2: Option<&[f64]>,
    all_sums: &mut [ZonalSums],
) {
    for &FeatureShare { subbasin, feature, amount } in shares {
        let share = whole_km2.map_or(amount, |areas| (amount / areas[feature]).min(1.0));
        let weight = Weight { extent: amount, area: amount, share };
        let sums = &mut all_sums[subbasin];
        sums.extent += amount;
        match (values[feature], statistic) {
            (Some(code), Statistic::Classes) => sums.add_class(code as i128, 1, weight),
            (Some(degrees), Statistic::CircularMean) => sums.add_angles(once(degrees), weight),
            (Some(value), _) => sums.add_values(once(value), weight),
            (None, _) => {}
        }
    }
}

/// A polygon counts once in each basin that holds some of it.
fn count_polygons(shares: &[FeatureShare], all_sums: &mut [ZonalSums]) {
    let mut subbasins_met = HashMap::<usize, usize>::new();
    for share in shares {
        *subbasins_met.entry(share.feature).or_default() += 1;
    }
    for &FeatureShare { subbasin, feature, .. } in shares {
        if subbasins_met[&feature] == 1 {
            all_sums[subbasin].total += 1.0;
        } else {
            all_sums[subbasin].shared_polygons.insert(feature as u32);
        }
    }
}
