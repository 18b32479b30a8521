//! What the user or the agency wrote: a CRS, a column, a unit.

use serde_json::json;

use crate::support::land::{collection, rectangle};
use crate::support::{Space, number};

const LUC: &str = "5.444484787,44.618699826";

#[test]
fn a_stated_crs_wins_whatever_the_columns_are_called() {
    let space = Space::new();
    let easting = |table: String, sets: &[&str]| {
        space.write("table.csv", table);
        number(&space.select("table", &[&["territory.country=FR"], sets].concat())[0], "x")
    };
    let in_wgs_84 = easting(format!("site_id,lon,lat\nluc,{LUC}\n"), &[]);
    let in_ed_50 = easting(format!("site_id,x,y,crs\nluc,{LUC},EPSG:4230\n"), &[]);
    assert!((in_wgs_84 - in_ed_50).abs() > 50.0);
    assert_eq!(easting(format!("site_id,lon,lat,crs\nluc,{LUC},EPSG:4230\n"), &[]), in_ed_50);
    assert_eq!(easting(format!("site_id,lon,lat\nluc,{LUC}\n"), &["input.default_crs=EPSG:4230"]), in_ed_50);
}

#[test]
fn the_columns_of_a_gauge_win_over_its_polygon() {
    let space = Space::new();
    let basin = rectangle([0.0, 0.0, 9.0, 9.0]);
    let properties = json!({"id": "luc", "east": 893_904, "up": 6_394_069});
    space.write("basins.geojson", collection([(properties, basin)]));
    let path = "hydrometry.sources.0.path=basins.geojson";
    space.attempt("run", "gauged", &[path]).fails(2, &["Polygon", "col_x"]);
    let site = &space.select("gauged", &[path, "hydrometry.sources.0={col_x='east', col_y='up'}"])[0];
    assert_eq!([number(site, "x_outlet"), number(site, "y_outlet")], [893_904.0, 6_394_069.0]);
}

#[test]
fn an_agency_s_column_of_areas_needs_no_key() {
    let space = Space::new();
    let areas = [
        ("DRAINAGE_AREA_GROSS", "259"),
        ("catchment-area", "259"),
        ("Catchment area (ha)", "25900"),
        ("drain_area_va", "100"),
    ];
    for (column, value) in areas {
        space.write("outlets.csv", format!("STATION_NUMBER,LONG_DD,LAT_DD,{column}\nluc,{LUC},{value}\n"));
        let site = &space.select("outlets", &[])[0];
        assert_eq!(number(site, "reported_area_km2").round(), 259.0, "{column}");
    }
}

#[test]
fn a_named_column_that_is_absent_is_refused() {
    let space = Space::new();
    for key in ["col_id", "col_name", "col_x", "col_crs", "col_area"] {
        space.attempt("run", "table", &[format!("input.{key}=absent")]).fails(2, &["no column absent", key]);
    }
}
