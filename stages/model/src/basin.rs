//! The final outlet and the basin of each site.

use sitesel_spatial::metric::Metric;
use sitesel_terrain::Relief;

use crate::candidates::CandidateSites;
use crate::contract::arrow_table::{ArrowTable, RowView, record};
use crate::contract::column_value::ColumnValue;
use crate::contract::part::Part;
use crate::contract::{Edge, edges};
use crate::index::SiteIndex;
use crate::site::{Failure, MonitoringPoint, Site, Xy};

/// A basin that is this many times smaller or larger than reported is not that gauge's basin.
pub const GROSS_RATIO: f64 = 2.0;

/// Two supplied polygons nest if they share this much of the smaller one.
pub const NESTED_SHARE: f64 = 0.9;

/// `ratio` is the area that was found over the one that is reported.
pub fn is_gross_error(ratio: f64) -> bool {
    !(1.0 / GROSS_RATIO..=GROSS_RATIO).contains(&ratio)
}

/// The artifact of `delineation`. [`super::subbasins`] holds its other parts.
pub struct Basins;

impl Basins {
    /// One row for each site.
    pub const ROWS: Part<Self, ArrowTable<Basin>> = Part::new("basins");
}

record! {
    #[derive(Default)]
    pub struct Basin {
        pub failure: Option<Failure>,
        /// Where snapping on the DEM started: the given outlet, or its nearest point on a mapped river.
        pub start: Xy,
        /// The final outlet.
        pub outlet: Xy,
        /// Set if the outlet was snapped.
        pub snap_distance_m: Option<f64>,
        /// Why the snap may be wrong.
        pub doubt: Option<String>,
        pub area_km2: Option<f64>,
        /// The area of its cells or its polygon. It differs from `area_km2` if a table supplies another.
        pub shape_km2: Option<f64>,
        /// The signed error relative to the reported area.
        pub area_error_fraction: Option<f64>,
        /// Its node in [`super::subbasins::tree`], if it has a shape.
        pub subbasin: Option<u32>,
        pub fraction_in_territory: Option<f64>,
        /// The longitude and latitude of the centre of its area.
        pub centroid_degrees: Option<Xy>,
        pub terrain: Option<Descriptors>,
        pub station_distance_km: Option<f64>,
        pub station_inside: Option<bool>,
    }
}

record! {
    /// What is measured on the DEM. A ready basin has at most its heights, its slope and its place among the others.
    #[derive(Clone, Copy, Default)]
    pub struct Descriptors {
        pub truncated: Option<bool>,
        pub downstream_site: Option<SiteIndex>,
        pub strahler_order: Option<u8>,
        /// The elevations and the slope are `None` if ready flow directions come without a DEM that covers the basin.
        pub elevation_min_m: Option<f64>,
        pub elevation_mean_m: Option<f64>,
        pub elevation_max_m: Option<f64>,
        pub mean_slope_deg: Option<f64>,
        pub drainage_density_km_per_km2: Option<f64>,
        pub longest_flow_path_km: Option<f64>,
    }
}

impl Descriptors {
    pub fn of_relief(relief: Option<Relief>) -> Self {
        Self {
            elevation_min_m: relief.map(|relief| relief.lowest_m.into()),
            elevation_mean_m: relief.map(|relief| relief.mean_m()),
            elevation_max_m: relief.map(|relief| relief.highest_m.into()),
            mean_slope_deg: relief.map(|relief| relief.mean_slope_deg()),
            ..Self::default()
        }
    }
}

impl RowView<'_, Descriptors> {
    pub fn relief_m(self) -> Option<f64> {
        Some(self.elevation_max_m()? - self.elevation_min_m()?)
    }

    /// Where the mean elevation lies between the lowest and the highest (Pike and Wilson, 1971).
    pub fn hypsometric_integral(self) -> Option<f64> {
        let relief_m = self.relief_m().filter(|&relief_m| relief_m > 0.0)?;
        Some((self.elevation_mean_m()? - self.elevation_min_m()?) / relief_m)
    }
}

impl RowView<'_, Basin> {
    /// The diameter of a circle of the basin's area, over its longest flow path (after Schumm, 1956).
    pub fn elongation_ratio(self) -> Option<f64> {
        let length_km = self.terrain()?.longest_flow_path_km().filter(|&length_km| length_km > 0.0)?;
        Some(2.0 * (self.area_km2()? / std::f64::consts::PI).sqrt() / length_km)
    }

    /// `area_km2` as a fraction of the basin.
    pub fn share_of(self, area_km2: f64) -> Option<f64> {
        Some((area_km2 / self.shape_km2()?).min(1.0))
    }

    /// The final outlet, if the outlet was snapped.
    pub fn snapped_outlet(self) -> Option<Xy> {
        self.snap_distance_m().map(|_| self.outlet())
    }

    pub fn is_truncated(self) -> bool {
        self.terrain().is_some_and(|terrain| terrain.truncated() == Some(true))
    }

    /// Whether it was traced on a grid.
    pub fn is_traced(self) -> bool {
        self.terrain().is_some_and(|terrain| terrain.longest_flow_path_km().is_some())
    }
}

impl Basin {
    /// A site's given outlet, before snapping and delineation.
    pub fn of(site: RowView<'_, Site>) -> Self {
        let failure = site.failure().map(Failure::from_view);
        Self { failure, start: site.outlet(), outlet: site.outlet(), ..Self::default() }
    }

    /// A supplied area wins over that of the shape. The error is that of the shape against the stated area, or
    /// without a shape, that of the supplied area against the reported one.
    pub fn set_area(&mut self, supplied_km2: Option<f64>, shape_km2: Option<f64>, reported_km2: Option<f64>) {
        self.area_km2 = supplied_km2.or(shape_km2);
        self.shape_km2 = shape_km2;
        let stated_km2 = reported_km2.or(supplied_km2).filter(|&km2| km2 > 0.0);
        let compared =
            if shape_km2.is_some() { shape_km2.zip(stated_km2) } else { supplied_km2.zip(reported_km2) };
        self.area_error_fraction = compared.map(|(found, stated)| found / stated - 1.0);
    }

    /// Sets the station's distance to the final outlet, and whether it is in the basin or within `reach_m`
    /// of that outlet. If the site's own row answers the second question, its answer is kept.
    pub fn place_station(
        &mut self,
        station: RowView<'_, MonitoringPoint>,
        metric: &Metric,
        reach_m: f64,
        in_basin: Option<bool>,
    ) {
        let distance_km = |position: Xy| metric.distance_m(position.coord(), self.outlet.coord()) / 1000.0;
        self.station_distance_km = station.position().map(distance_km).or(station.distance_km());
        let at_outlet =
            self.station_distance_km.is_some_and(|distance_km| distance_km * 1000.0 <= reach_m + 1e-6);
        self.station_inside = station.inside().or(if at_outlet { Some(true) } else { in_basin });
    }
}

edges! {
    /// The inputs of a stage that measures something over the basins.
    #[derive(Copy)]
    pub struct BasinEdges {
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
    }
}
