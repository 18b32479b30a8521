//! The optional columns of a table of catchments. Their other spellings are known only here.

use sitesel_model::site::{
    Facts, FileColumns, InfluenceNotes, MonitoringPoint, RecordLength, Site, Xy, station_columns,
};
use sitesel_signatures::years_of_counted_days;
use sitesel_tables::points;
use sitesel_tables::table::Row;

/// Only a ready catchment keeps the names of its files.
pub fn of_row(row: Row<'_>, site: &Site, is_ready: bool) -> Facts {
    let file = |column: &str| if is_ready { row.text(&[column]) } else { None };
    Facts {
        candidate_id: row.code(&["candidate_id"]),
        source_feature_id: row.code(&["source_feature_id"]),
        files: FileColumns {
            outlet_shp: file("outlet_shp"),
            outlet_snap_shp: file("outlet_snap_shp"),
            watershed_tif: file("watershed_tif"),
            watershed_shp: file("watershed_shp"),
        },
        station: station(row, site),
        station_notes: InfluenceNotes::gather(|names| row.code(names)),
        piezometer: piezometer(row),
        piezometer_count: row.optional_measure(&[
            "piezometer_count",
            "nearby_piezometer_count",
            "piezometers_in_basin",
        ]),
        dam: row.flag(&["major_dam_upstream", "has_major_dam_upstream", "dam_upstream"]),
        withdrawal: row.flag(&[
            "major_withdrawal_upstream",
            "has_major_withdrawal_upstream",
            "withdrawal_upstream",
        ]),
        regulated_reach: row.flag(&["major_regulated_reach", "has_major_regulated_reach", "regulated_reach"]),
        geology_class: row.code(&[
            "geology_class",
            "dominant_geology",
            "lithology",
            "geology_unit",
            "brgm_code",
        ]),
        geology_source: row.text(&["geology_source"]),
        geology_fraction: fraction(row, "geology_area_fraction"),
        ..Facts::default()
    }
}

/// A share from 0 to 1. A percentage needs its sign, because 1 could be either.
fn fraction(row: Row<'_>, name: &str) -> Option<f64> {
    let column = row.table.find(name)?;
    if let Some(percent) = row
        .filled(column)?
        .strip_suffix('%')
        .and_then(|text| text.trim().replace(',', ".").parse::<f64>().ok())
    {
        return Some(percent / 100.0);
    }
    let share = row.optional_measure(&[name])?;
    if share > 1.0 + 1e-6 {
        row.note_unreadable(column, "a fraction from 0 to 1, or a percentage with its sign");
        return None;
    }
    Some(share)
}

fn position(row: Row<'_>, x: &[impl AsRef<str>], y: &[impl AsRef<str>]) -> Option<Xy> {
    points::optional(row, row.table.find_any(x)?, row.table.find_any(y)?).map(Xy::from)
}

fn station(row: Row<'_>, site: &Site) -> MonitoringPoint {
    let id = row.code(&station_columns("id"));
    let values = row.optional_measure(&["n_records", "flow_station_n_records"]);
    let years = row.optional_measure(&[
        "record_years",
        "flow_station_record_years",
        "station_record_years",
        "flow_station_record_year_count",
    ]);
    let distance_km = row.optional_measure(&[
        "station_to_outlet_distance_km",
        "flow_station_distance_km",
        "hydro_station_distance_km",
        "flow_station_to_outlet_distance_km",
    ]);
    let own_position = position(row, &station_columns("x"), &station_columns("y"));
    // A gauged site with neither a position nor a distance stands at its own outlet.
    let is_gauge = id.is_some() || ["station_outlets", "hubeau_hydrometrie"].contains(&site.source.as_str());
    let crs = row.text(&station_columns("crs")).or_else(|| row.text(&["source_location_crs"]));
    MonitoringPoint {
        label: row.text(&station_columns("label")),
        source: row.text(&station_columns("source")),
        position: own_position.or((is_gauge && distance_km.is_none()).then_some(site.outlet)),
        crs: if own_position.is_some() { crs } else { None },
        record: RecordLength {
            years: years.or(values.map(|days| years_of_counted_days(None, days as usize))),
            values,
            quality: row.text(&station_columns("quality_status")),
            ..RecordLength::default()
        },
        distance_km,
        inside: row.flag(&[
            "station_inside_or_at_outlet",
            "flow_station_inside_or_at_outlet",
            "station_inside_basin",
            "flow_station_inside_basin",
        ]),
        id,
        ..MonitoringPoint::default()
    }
}

fn piezometer(row: Row<'_>) -> MonitoringPoint {
    MonitoringPoint {
        id: row.code(&["piezometer_id", "nearest_piezometer_id"]),
        label: row.text(&["piezometer_label"]),
        source: row.text(&["piezometer_source"]),
        position: position(row, &["piezometer_x"], &["piezometer_y"]),
        crs: row.text(&["piezometer_crs"]),
        record: RecordLength {
            years: row.optional_measure(&["piezometer_record_years", "piezometer_record_year_count"]),
            quality: row.text(&["piezometer_quality_status"]),
            ..RecordLength::default()
        },
        distance_km: row.optional_measure(&[
            "piezometer_distance_km",
            "nearest_piezometer_distance_km",
            "piezometer_to_outlet_distance_km",
        ]),
        inside: row.flag(&["piezometer_inside_basin", "has_piezometer_inside_basin"]),
        ..MonitoringPoint::default()
    }
}
